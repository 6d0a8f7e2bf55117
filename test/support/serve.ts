import { promisify } from 'node:util';
import { Server, ServerCredentials } from '@grpc/grpc-js';
import { type AppDefinition, Logger, type Providers, createApp, provide } from '@grpc-di/core';
import { GrpcServer, serveOn } from '@grpc-di/server';

export interface LogLine {
  level: string;
  message: string;
  fields: Record<string, unknown>;
}

/** A logger that keeps its lines. */
export function recordingLogger(lines: LogLine[] = []) {
  const at = (level: string) => (first: object | string, message?: string) =>
    void lines.push(
      typeof first === 'string'
        ? { level, message: first, fields: {} }
        : { level, message: message ?? '', fields: { ...first } },
    );
  const logger: Logger = {
    trace: at('trace'),
    debug: at('debug'),
    info: at('info'),
    warn: at('warn'),
    error: at('error'),
    fatal: at('fatal'),
    child: () => logger,
    isLevelEnabled: () => true,
  };
  return { logger, lines };
}

const cleanups: (() => unknown)[] = [];

/** Runs after the current test, last in first out. */
export function afterTest(cleanup: () => unknown) {
  cleanups.push(cleanup);
}

afterEach(async () => {
  while (cleanups.length > 0) await cleanups.pop()!();
});

/** Among the providers of {@link serve}, this puts them on a grpc-js server, with `serveOn()`. */
export const HOSTED = provide('hosted', { useValue: true });

/** A grpc-js server on a free loopback port, until the test ends. */
export async function hostServer(options = {}, credentials = ServerCredentials.createInsecure()) {
  const server = new Server(options);
  afterTest(() => server.forceShutdown());
  return { server, port: await promisify(server.bindAsync).call(server, '127.0.0.1:0', credentials) };
}

/** Starts an app with a server on a free loopback port, and stops it after the test. */
export async function serve(providers: Providers, config: Record<string, object> = {}, rest: AppDefinition = {}) {
  const { logger, lines } = recordingLogger();
  const host = providers.flat(Infinity).includes(HOSTED)
    ? await hostServer({ 'grpc.max_receive_message_length': -1 })
    : undefined;
  const app = createApp({
    env: {},
    envFile: false,
    providers: [host ? serveOn(host.server) : GrpcServer, provide(Logger, { useValue: logger }), providers],
    config: { ...config, server: { ...(!host && { listen: '127.0.0.1:0' }), shutdownGraceMs: 500, ...config.server } },
    ...rest,
  });
  afterTest(() => app.stop());
  await app.start();
  const { port } = host ?? app.get(GrpcServer);
  const errors = () => lines.filter(({ level }) => level === 'error');
  return { app, port, address: `127.0.0.1:${port}`, lines, errors };
}
