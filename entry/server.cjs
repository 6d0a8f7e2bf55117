module.exports = require('@grpc-di/server');
