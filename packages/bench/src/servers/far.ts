import { connect, createServer } from 'node:net';
import type { Socket } from 'node:net';
import type { UInt32Value } from '@bufbuild/protobuf/wkt';
import { createApp } from '@grpc-di/core';
import { GrpcServer, servicer } from '@grpc-di/server';
import { FarService } from '../gen/far_pb';
import type { Start } from '../harness/contestant';
import { listen } from '../listen';
import { HOST } from '../work';

const ROUND_TRIP_MS = 50;

@servicer(FarService)
class Far {
  async fetch({ value: size }: UInt32Value): Promise<{ value: Uint8Array }> {
    return { value: new Uint8Array(size) };
  }
}

function carryLate(from: Socket, to: Socket): void {
  from.on('error', () => undefined);
  from.on('data', (bytes) => setTimeout(() => to.write(bytes), ROUND_TRIP_MS / 2));
  from.on('close', () => setTimeout(() => to.end(), ROUND_TRIP_MS / 2));
}

/** A server beyond a relay that adds delay and limits no bandwidth, so that only HTTP/2's window holds a response up. */
export const start: Start = async () => {
  const app = createApp({ providers: [GrpcServer, Far], config: { server: { listen: `${HOST}:0` } } });
  await app.start();
  const relay = createServer({ noDelay: true }, (near) => {
    const far = connect({ host: HOST, port: app.get(GrpcServer).port, noDelay: true });
    carryLate(near, far);
    carryLate(far, near);
  });
  return { port: await listen(relay) };
};
