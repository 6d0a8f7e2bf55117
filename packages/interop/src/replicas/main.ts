import { setTimeout as sleep } from 'node:timers/promises';
import type { MessageInitShape } from '@bufbuild/protobuf';
import { type CallContext, createApp } from '@grpc-di/core';
import { GrpcServer, servicer } from '@grpc-di/server';
import { portFlag, readFlags, refuse } from '../flags';
import type {
  Payload,
  SimpleRequest,
  SimpleResponseSchema,
  StreamingOutputCallRequest,
} from '../gen/grpc/testing/messages_pb';
import { TestService } from '../gen/grpc/testing/test_pb';

const flags = readFlags({ port: '', shutdown_delay_ms: '0' });

/** Long enough that a replica always has calls in flight when it is stopped. */
const WORK_MS = 10;

let isHolding = false;
// From then on it finishes no call, so that a kill is sure to catch some, and none at another stage than intended.
process.on('SIGUSR2', () => (isHolding = true));

async function work(): Promise<void> {
  await sleep(WORK_MS);
  if (!isHolding) return;
  console.log('Holding a call');
  await new Promise(() => undefined);
}

/** An ordinary servicer: it knows of no other replica and no balancer. */
@servicer(TestService, { partial: true })
class Worker {
  async unaryCall(
    { responseSize }: SimpleRequest,
    call: CallContext,
  ): Promise<MessageInitShape<typeof SimpleResponseSchema>> {
    if (call.metadata.get('x-headers-first').length > 0) call.sendHeaders();
    await work();
    return { serverId: String(process.pid), payload: { body: new Uint8Array(responseSize) } };
  }

  async *fullDuplexCall(requests: AsyncIterable<StreamingOutputCallRequest>): AsyncIterable<{ payload?: Payload }> {
    for await (const { payload } of requests) {
      await work();
      yield { payload };
    }
  }
}

createApp({
  providers: [GrpcServer, Worker],
  config: {
    server: { listen: `127.0.0.1:${portFlag('port', flags.port)}`, shutdownDelayMs: Number(flags.shutdown_delay_ms) },
  },
})
  .run()
  .catch((error: Error) => refuse(error.message));
