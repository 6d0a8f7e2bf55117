import { promisify } from 'node:util';
import { Server, ServerCredentials } from '@grpc/grpc-js';
import type { ServerUnaryCall, sendUnaryData } from '@grpc/grpc-js';
import { HealthImplementation } from 'grpc-health-check';
import type { Start } from '../harness/contestant';
import { loadBenchService } from '../load-proto';
import { afterWork } from '../overload/work';
import { Greeter, HOST } from '../work';
import type { Ping } from '../work';

export const start: Start = async ({ variant = '' }) => {
  const greeter = new Greeter();
  const server = new Server();
  server.addService(loadBenchService().service, {
    async greet(call: ServerUnaryCall<Ping, Ping>, callback: sendUnaryData<Ping>) {
      callback(null, await afterWork(variant, greeter.greet(call.request)));
    },
  });
  new HealthImplementation({ liveness: 'SERVING' }).addToServer(server);
  return { port: await promisify(server.bindAsync.bind(server))(`${HOST}:0`, ServerCredentials.createInsecure()) };
};
