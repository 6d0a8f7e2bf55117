module.exports = require('@grpc-di/core/error-details');
