export * from '@grpc-di/testing';
