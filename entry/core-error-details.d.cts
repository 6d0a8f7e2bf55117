export * from '@grpc-di/core/error-details';
