export * from '@grpc-di/core';
