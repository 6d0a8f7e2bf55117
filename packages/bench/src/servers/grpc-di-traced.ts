import { createApp } from '@grpc-di/core';
import { openTelemetry } from '@grpc-di/otel';
import { GrpcServer } from '@grpc-di/server';
import type { Start } from '../harness/contestant';
import { startTracing } from '../tracing';
import { benchApp } from './grpc-di';

export const start: Start = async () => {
  startTracing();
  const app = createApp({ ...benchApp, providers: [openTelemetry(), benchApp.providers] });
  await app.start();
  return { port: app.get(GrpcServer).port };
};
