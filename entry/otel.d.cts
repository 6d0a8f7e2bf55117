export * from '@grpc-di/otel';
