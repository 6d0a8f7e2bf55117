import { BatchSpanProcessor, NodeTracerProvider } from '@opentelemetry/sdk-trace-node';
import type { SpanExporter } from '@opentelemetry/sdk-trace-node';

/** Records every call's span, and drops it where an exporter would send it. Exits if a server makes none. */
export function startTracing(): NodeTracerProvider {
  const silence = setTimeout(() => {
    throw new Error('The server has exported no span, so it is not traced');
  }, 10_000);
  const exporter: SpanExporter = {
    export(_spans, done) {
      clearTimeout(silence);
      done({ code: 0 });
    },
    shutdown: () => Promise.resolve(),
  };
  const spanProcessors = [new BatchSpanProcessor(exporter, { scheduledDelayMillis: 500 })];
  const provider = new NodeTracerProvider({ spanProcessors });
  provider.register();
  return provider;
}
