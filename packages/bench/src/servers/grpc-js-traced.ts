import { GrpcInstrumentation } from '@opentelemetry/instrumentation-grpc';
import type { Start } from '../harness/contestant';
import { startTracing } from '../tracing';

export const start: Start = (options) => {
  new GrpcInstrumentation().setTracerProvider(startTracing());
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- It patches grpc-js as that is loaded.
  return (require('./grpc-js') as { start: Start }).start(options);
};
