import { ClientInterceptor, type Providers, provide, token } from '@grpc-di/core';
import type * as ServerInternals from '@grpc-di/server/internal';
import type { MeterProvider, TracerProvider } from '@opentelemetry/api';
import { ClientTelemetry } from './client-telemetry';
import { LoadMetrics } from './load-metrics';
import { Recorder } from './recorder';
import { ServerTelemetry } from './server-telemetry';

export interface OpenTelemetryOptions {
  /** Default: the global one, which is what an SDK registers. */
  tracerProvider?: TracerProvider;
  /** Default: the global one, even if it is registered after the app has started. */
  meterProvider?: MeterProvider;
}

const METHOD_BY_OPTION: Record<string, string> = { tracerProvider: 'getTracer', meterProvider: 'getMeter' };

const OPTIONS = token<OpenTelemetryOptions>('OpenTelemetry options');
const inject = [{ token: OPTIONS, isOptional: true }] as const;

// The same providers every time, so that an app which lists the module twice still records each call once.
let shared: Providers | undefined;

/**
 * A module that records a span and a duration for each call that the app serves or makes.
 *
 * @example createApp({ providers: [openTelemetry(), GrpcServer, Orders] })
 */
export function openTelemetry(options: OpenTelemetryOptions = {}): Providers {
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  for (const [key, value] of given) assertOption(key, value);
  shared ??= [clientProviders(), serverProviders()];
  return given.length > 0 ? [shared, provide(OPTIONS, { useValue: options })] : shared;
}

function clientProviders(): Providers {
  return [
    provide(ClientInterceptor, {
      useFactory: (options) => new ClientTelemetry(new Recorder('client', options)),
      inject,
    }),
  ];
}

function serverProviders(): Providers {
  let server: typeof ServerInternals;
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- an app that only makes calls need not install it.
    server = require('@grpc-di/server/internal') as typeof ServerInternals;
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (code === 'MODULE_NOT_FOUND' && message.includes("'@grpc-di/server/internal'")) return [];
    throw error;
  }
  return [
    provide(server.CallObserver, {
      useFactory: (options) =>
        new ServerTelemetry(new Recorder('server', options), new LoadMetrics(options?.meterProvider)),
      inject,
    }),
  ];
}

function assertOption(key: string, value: unknown): void {
  const method = Object.hasOwn(METHOD_BY_OPTION, key) ? METHOD_BY_OPTION[key] : undefined;
  if (!method) {
    throw new TypeError(`openTelemetry() takes { tracerProvider, meterProvider }, and got ${JSON.stringify(key)}.`);
  }
  if (typeof (value as Record<string, unknown> | null)?.[method] !== 'function') {
    throw new TypeError(`openTelemetry() needs a ${key} that has ${method}(). Leave it out to use the global one.`);
  }
}
