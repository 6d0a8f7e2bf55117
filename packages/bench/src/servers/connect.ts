import * as http from 'node:http';
import * as http2 from 'node:http2';
import { connectNodeAdapter } from '@connectrpc/connect-node';
import { BenchService } from '../gen/bench_pb';
import type { Start } from '../harness/contestant';
import { listen } from '../listen';
import { handlers } from './async-handlers';

export const start: Start = async ({ variant }) => {
  const adapter = connectNodeAdapter({ routes: (router) => router.service(BenchService, handlers) });
  return { port: await listen(variant === 'http1' ? http.createServer(adapter) : http2.createServer(adapter)) };
};
