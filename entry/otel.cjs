module.exports = require('@grpc-di/otel');
