export * from '@grpc-di/server';
