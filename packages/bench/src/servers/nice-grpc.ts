import { createServer } from 'nice-grpc';
import { BenchServiceDefinition } from '../gen/bench';
import type { Start } from '../harness/contestant';
import { HOST } from '../work';
import { handlers } from './async-handlers';

export const start: Start = async () => {
  const { wait: _, ...methods } = BenchServiceDefinition.methods;
  const server = createServer();
  server.add({ ...BenchServiceDefinition, methods }, handlers);
  return { port: await server.listen(`${HOST}:0`) };
};
