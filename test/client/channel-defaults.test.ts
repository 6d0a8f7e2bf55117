import { Channels, Logger, Status, TokenProvider, provide, stub } from '@grpc-di/core';
import { EchoService } from '../gen/grpc_di/test/v1/echo_pb';
import { authority } from '../support/certificates';
import { plainServer } from '../support/plain-server';
import { recordingLogger } from '../support/serve';
import { scriptedServer, steps } from './scripted-server';
import { Echo, closedPort, failure, start } from './support';

const target = 'localhost:1';
const SERVICE = EchoService.typeName;

async function started(config, providers: unknown[] = [Echo], env = {}) {
  const { logger, lines } = recordingLogger();
  const app = await start({ providers: [providers, provide(Logger, { useValue: logger })], config, env });
  return { app, warnings: () => lines.filter(({ level }) => level === 'warn').map(({ message }) => message) };
}

describe('channelDefaults', () => {
  test("lie under each channel's own keys, key by key, and under run-time targets", async () => {
    const server = await plainServer({
      unary: (call, respond) =>
        respond(null, {
          text: `${call.metadata.get('a')} ${call.metadata.get('b')}`,
          count: Math.round((call.getDeadline() - Date.now()) / 60_000),
        }),
    });
    const { app } = await started(
      {
        channelDefaults: { metadata: { a: 'shared', b: 'shared' } },
        channels: { echo: { target: server.target, metadata: { b: 'own' } }, slow: { timeoutMs: '3m' } },
      },
      [Echo, Channels],
      { CHANNEL_DEFAULTS__TIMEOUT_MS: '2m' },
    );
    const at = (options) => app.get(Channels).stub(EchoService, server.target, options).unary({});
    expect(await Promise.all([app.get(Echo).unary({}), at({}), at({ channel: 'slow' })])).toMatchObject([
      { text: 'shared own', count: 2 },
      { text: 'shared shared', count: 2 },
      { count: 3 },
    ]);
  });

  test.each([
    [{ retry: { maxAttempts: 4, initialBackoffMs: 1 } }, {}, 4],
    [{ retry: { maxAttempts: 4, initialBackoffMs: 1 } }, { retry: true }, 4],
    [{ retry: true }, { retry: false }, 1],
    [{ retry: true }, { hedging: true }, 2],
    [{ hedging: true }, { retry: false }, 1],
  ])('%j under %j make %d attempts', async (channelDefaults, own, count) => {
    const { target, attempts } = await scriptedServer(steps.status(Status.UNAVAILABLE));
    const { app } = await started({ channelDefaults, channels: { echo: { target, ...own } } });
    await failure(app.get(Echo).unary({}));
    expect(attempts).toHaveLength(count);
  });

  test('count for the checks at start, where a mistake in them is one problem', async () => {
    const problemsOf = async (channelDefaults, providers = []) => {
      const config = { channelDefaults, channels: { echo: { target: 'echo.test:1' }, other: { target } } };
      return (await failure(started(config, [Echo, providers]))).problems.map(({ message }) => message);
    };
    const tokens = provide(TokenProvider.forChannel('echo'), { useValue: { getToken: () => 't' } });
    const { caFile } = await authority();
    expect(await problemsOf({ tls: false }, [tokens])).toEqual([expect.stringContaining('no TLS')]);
    expect(await problemsOf({ timeout: 5 })).toEqual([expect.stringContaining('channelDefaults.timeout')]);
    expect(await problemsOf({ target })).toEqual([expect.stringContaining('channelDefaults.target')]);
    expect(await problemsOf({ tls: { caFile: `${caFile}.gone` } })).toEqual([
      expect.stringContaining('channelDefaults.tls.caFile'),
    ]);
  });

  test('can require every channel that has a target', async () => {
    const [up, down] = await Promise.all([plainServer(), closedPort()]);
    const requiring = ({ target }, connectTimeoutMs) =>
      started({ channelDefaults: { required: true, connectTimeoutMs }, channels: { echo: { target }, lent: {} } });
    await requiring(up, 20_000);
    expect(up.connections).toBe(1);
    expect((await failure(requiring(down, 50))).message).toMatch('is required');
  });
});

test.each([
  ['h2c://host:1', 'no resolver for the scheme "h2c"'],
  ['passthrough:///host:1', 'no resolver for the scheme "passthrough"'],
  ['dns://host:1', 'three slashes'],
  ['dns:/host:1', 'three slashes'],
  ['dns:///host:99999', 'a port from 1 to 65535'],
  ['dns://resolver.test/host:1', 'an IP address as the DNS server'],
  ['xds://shop', 'three slashes'],
])('the target %s is a problem', async (target, expected) => {
  const { problems, message } = await failure(started({ channels: { echo: { target } } }));
  expect([problems.length, message]).toEqual([1, expect.stringContaining(expected)]);
});

test.each([false, 'false', '0'])('grpc.enable_retries: %j turns retries off', async (value) => {
  const { target, attempts } = await scriptedServer(steps.reset(7));
  const { app } = await started({ channels: { echo: { target, grpcOptions: { 'grpc.enable_retries': value } } } });
  await failure(app.get(Echo).unary({}));
  expect(attempts).toHaveLength(1);
});

describe('a setting that has no effect', () => {
  const raw = (grpcOptions, more = {}) => ({ echo: { target, grpcOptions, ...more } });

  test.each([
    [{ echo: { target }, Echo: { timeoutMs: 5 } }, /channels.Echo is used by nothing.*Did you mean channels.echo/],
    [{ echo: { target }, ecko: { timeoutMs: 5 } }, /channels.ecko is used by nothing.*Did you mean channels.echo/],
    [{ echo: { target, methods: { 'grpc_di.test.v1.EchoServce/Unary': {} } } }, `Did you mean "${SERVICE}/Unary"`],
    [{ echo: { target, methods: { 'grpc_di.test.v2.EchoService': {} } } }, `Did you mean "${SERVICE}"`],
    [{ echo: { target, methods: { 'shop.Orders': {} } } }, `stubs are for: ${SERVICE}`],
    [raw({ 'grpc.keepalive_time': 5 }), 'Did you mean grpc.keepalive_time_ms'],
    [raw({ enable_retries: 0 }), 'Did you mean grpc.enable_retries'],
    [raw({ 'grpc.http2.max_pings_without_data': 0 }), 'has no such option'],
    [raw({ 'grpc.max_concurrent_streams': 5 }), 'has no such option'],
    [raw({ 'grpc.keepalive_time_ms': '5s' }), 'Give a whole number'],
    [raw({ 'grpc.use_local_subchannel_pool': 0 }), 'connections are its own'],
    [raw({ 'grpc.enable_retries': 0 }, { retry: true }), 'channels.echo.retry has no effect beside'],
    [raw({ 'grpc.service_config': '{}' }, { loadBalancing: 'round_robin' }), 'loadBalancing has no effect beside'],
    [{ echo: { target, retryThrottling: { maxTokens: 9, tokenRatio: 1 } } }, 'without retry or hedging'],
    [{ echo: { target, outlierDetection: true } }, 'all calls go to one server'],
    [{ echo: { target: 'dns://127.0.0.1/echo.test:1' } }, 'GRPC_NODE_USE_ALTERNATIVE_RESOLVER'],
  ])('is named in one warning: %j', async (channels, expected) => {
    expect((await started({ channels })).warnings()).toEqual([expect.stringMatching(expected)]);
  });

  test('is a problem if it was meant to turn on TLS', async () => {
    await expect(started({ channels: { echo: { target }, ECHO: { tls: true } } })).rejects.toThrow('channels.ECHO');
  });

  test('is named for a run-time stub when that is first asked for', async () => {
    const channels = { runtime: { methods: { [`${SERVICE}/Unray`]: {} } } };
    const { app, warnings } = await started({ channels }, [Channels]);
    app.get(Channels).stub(EchoService, target);
    expect(warnings()).toEqual([expect.stringContaining(`Did you mean "${SERVICE}/Unary"`)]);
  });

  test('is not suspected where settings are right, shared or chosen at run time', async () => {
    class Picked extends stub(EchoService, 'shard-1', { select: () => ({ channel: 'shard-2' }) }) {}
    const config = {
      channelDefaults: { outlierDetection: true, methods: { 'shop.Orders': {} } },
      channels: { ...raw({ 'grpc.enable_channelz': true }), 'shard-1': {}, 'shard-2': { target }, billing: { target } },
    };
    expect((await started(config, [Echo, Picked])).warnings()).toEqual([]);
  });
});
