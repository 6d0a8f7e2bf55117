import assert from 'node:assert/strict';
import { type TestContext, describe, it } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { Status } from '@grpc-di/core';
import { Health } from '../gen/grpc/health/v1/health_pb';
import { TestService } from '../gen/grpc/testing/test_pb';
import { openChat } from '../network/chat';
import { connect } from '../network/connect';
import { startEtcd } from '../network/etcd';
import { Relay } from '../network/relay';
import { freePort } from '../replicas/free-port';
import { startHaproxy } from '../replicas/haproxy';
import { startNginx } from '../replicas/nginx';
import { Child } from './child';
import { type Implementation, grpcio, ours } from './implementations';

const bounded = { timeout: 60_000 };

async function startServer(test: TestContext, { server }: Implementation): Promise<{ port: number; address: string }> {
  const child = new Child([...server, '--port=0']);
  test.after(() => child.kill());
  const port = await child.port();
  return { port, address: `127.0.0.1:${port}` };
}

const portOf = (address: string): { port: number } => ({ port: Number(address.split(':')[1]) });

void describe("nginx's 502 page", () => {
  for (const [retry, statuses] of [
    [true, ['502', '502', '502']],
    [false, ['502']],
  ] as const) {
    void it(
      `takes ${statuses.length} of a call's attempts with retry: ${retry}, and is named`,
      bounded,
      async (test) => {
        const nginx = await startNginx(test, [{ address: `127.0.0.1:${await freePort()}` }]);
        const service = await connect(test, TestService, { target: nginx.address, retry });
        const message = new RegExp(`channel "remote" \\(${nginx.address}\\).* 502 from nginx`);
        await assert.rejects(service.unaryCall({}), { code: Status.UNAVAILABLE, message });
        while (nginx.statuses().length < statuses.length) await sleep(10, undefined, test);
        assert.deepEqual(nginx.statuses(), statuses);
      },
    );
  }
});

void describe('grpcio beyond a relay', () => {
  void it('connections are killed under 200 KB responses: with retry: true, no call fails', bounded, async (test) => {
    const relay = await Relay.start(test, await startServer(test, grpcio), { roundTripMs: 20 });
    const service = await connect(test, TestService, { target: relay.address, retry: true });
    let [answered, repeated] = [0, 0];
    const caller = async (): Promise<void> => {
      while (answered < 300) {
        const { payload } = await service.unaryCall(
          { responseSize: 200_000 },
          { onHeaders: (headers) => (repeated += headers.get('grpc-previous-rpc-attempts').length) },
        );
        assert.equal(payload?.body.length, 200_000);
        if (++answered % 100 === 50) relay.killConnections();
      }
    };
    await Promise.all(Array.from({ length: 6 }, caller));
    assert.ok(repeated > 0 && relay.connections > 3, 'The kills must have caught some calls');
  });

  void it('a flow is dropped under a call: keepalive notices, and the call is retried', bounded, async (test) => {
    const relay = await Relay.start(test, await startServer(test, grpcio));
    const keepalive = { intervalMs: 500, timeoutMs: 3000 };
    const service = await connect(test, TestService, { target: relay.address, retry: true, keepalive });
    await service.emptyCall({});
    relay.dropFlows();
    await service.emptyCall({});
    assert.ok(relay.connections > 1);
  });
});

void describe('a quiet stream beside cancelled calls, over a 50 ms round trip', () => {
  const ways: Record<string, (test: TestContext) => Promise<{ port: number }>> = {
    'to grpcio': (test) => startServer(test, grpcio),
    'to grpc-di': (test) => startServer(test, ours),
    'through nginx': async (test) => portOf((await startNginx(test, [await startServer(test, grpcio)])).address),
    'through haproxy': async (test) => {
      const server = await startServer(test, ours);
      return portOf(await startHaproxy(test, [server, server, server]));
    },
  };
  for (const [name, start] of Object.entries(ways)) {
    void it(`${name}: outlives busy streams that are left, and 1,300 unary calls`, bounded, async (test) => {
      const relay = await Relay.start(test, await start(test), { roundTripMs: 50 });
      const service = await connect(test, TestService, { target: relay.address });
      const chat = await openChat(service);
      const responseParameters = Array.from({ length: 20_000 }, () => ({ size: 1 }));
      for (let round = 0; round < 4; round++) {
        let read = 0;
        for await (const { payload } of service.streamingOutputCall({ responseParameters }))
          if ((read += payload?.body.length ?? 0) === 200) break;
      }
      for (let round = 0; round < 26; round++) {
        // Before the answer can have arrived, and after the server has the call.
        const calls = Array.from({ length: 50 }, () => service.emptyCall({}, { signal: AbortSignal.timeout(35) }));
        await Promise.allSettled(calls);
        await chat();
      }
    });
  }
});

// Real balancers forget a flow after 350 s, Go allows a ping every 300 s, and we send one every 320 s. Here it is faster.
void describe('a quiet stream to etcd', { concurrency: true }, () => {
  async function watch(
    test: TestContext,
    intervalMs: number,
  ): Promise<{ ended: Promise<unknown>; relay: Relay; ask: () => Promise<unknown> }> {
    const relay = await Relay.start(test, await startEtcd(test, 300), { forgetAfterMs: 4000 });
    const health = await connect(test, Health, { target: relay.address, keepalive: { intervalMs, timeoutMs: 3000 } });
    const statuses = health.watch({})[Symbol.asyncIterator]();
    await statuses.next();
    return { ended: statuses.next(), relay, ask: () => health.check({}) };
  }

  void it(
    'lives through a balancer that forgets flows, with pings a little slower than Go allows',
    bounded,
    async (test) => {
      const { ended, relay, ask } = await watch(test, 320);
      assert.equal(await Promise.race([ended, sleep(9000, 'alive')]), 'alive');
      await ask();
      assert.equal(relay.connections, 1);
    },
  );

  void it('control: dies with pings that come after the balancer has forgotten it', bounded, async (test) => {
    await assert.rejects((await watch(test, 6000)).ended, { code: Status.UNAVAILABLE });
  });

  void it('control: dies with pings that come too often, and the error says so', bounded, async (test) => {
    await assert.rejects((await watch(test, 50)).ended, { message: /channel "remote".*keepalive pings/ });
  });
});
