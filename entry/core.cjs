module.exports = require('@grpc-di/core');
