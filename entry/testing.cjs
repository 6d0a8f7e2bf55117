module.exports = require('@grpc-di/testing');
