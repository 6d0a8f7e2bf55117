// The command-line clients that the manual shows, as programs of their own. Google's grpc-web client needs a browser,
// so test/browser has it.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { RpcError, Status } from '@grpc-di/core';
import { BadRequestSchema } from '@grpc-di/core/error-details';
import { servicer } from '@grpc-di/server';
import { EchoService } from '../gen/grpc_di/test/v1/echo_pb';
import { authority } from '../support/certificates';
import { serve } from '../support/serve';

@servicer(EchoService)
class Echo {
  unary(note, call) {
    if (note.count < 0) {
      const fieldViolations = [{ field: 'count', description: 'must not be negative' }];
      throw new RpcError(Status.INVALID_ARGUMENT, 'Zoë says 100% no', {
        details: [{ schema: BadRequestSchema, value: { fieldViolations } }],
      });
    }
    return { text: `${note.text} by ${call.protocol}`, count: note.data.length };
  }
  async *serverStream(note) {
    for (let count = 1; count <= note.count; count++) yield { count };
  }
  async clientStream(notes) {
    let count = 0;
    for await (const note of notes) count += note.count;
    return { count };
  }
  async *bidi(notes) {
    yield* notes;
  }
}

const PATH = `/${EchoService.typeName}`;
const serveWeb = (server = {}) => serve([Echo], { server: { web: true, ...server } });

/** With an empty environment, so that no proxy setting applies. */
async function run(command, args, input = '') {
  const child = spawn(command, args, { env: { PATH: process.env.PATH }, timeout: 25_000 });
  child.stdin.on('error', () => undefined).end(input);
  const [stdout, stderr, [exitCode]] = await Promise.all([text(child.stdout), text(child.stderr), once(child, 'exit')]);
  return { stdout, stderr, exitCode };
}

describe.each([
  ['grpc', 'grpc', 'HTTP/2'],
  ['grpcweb', 'grpc-web', 'HTTP/2'],
  ['grpcweb', 'grpc-web', 'HTTP/1.1'],
  ['connect', 'connect', 'HTTP/2'],
  ['connect', 'connect', 'HTTP/1.1'],
])('buf curl --protocol %s, which is %s, over %s', (flag, protocol, version) => {
  // Reflection is a bidirectional stream, which buf makes only over HTTP/2.
  const schema = version === 'HTTP/2' ? ['--http2-prior-knowledge'] : ['--schema', `${__dirname}/../../proto`];
  const buf = [require.resolve('@bufbuild/buf/bin/buf'), 'curl', '--protocol', flag, ...schema];

  async function start() {
    const { address } = await serveWeb();
    return async (method, ...notes) => {
      const data = notes.map((note) => JSON.stringify(note)).join(' ');
      const result = await run(process.execPath, [...buf, '-d', data, `http://${address}${PATH}/${method}`]);
      return { ...result, notes: JSON.parse(`[${result.stdout.replaceAll('}\n{', '},{')}]`) };
    };
  }

  test('makes each kind of call', async () => {
    const call = await start();
    const [unary, down, up] = await Promise.all([
      call('Unary', { text: 'Zoë' }),
      call('ServerStream', { count: 2 }),
      call('ClientStream', { count: 2 }, { count: 3 }),
    ]);
    expect(unary).toMatchObject({ exitCode: 0, notes: [{ text: `Zoë by ${protocol}` }] });
    expect(down).toMatchObject({ exitCode: 0, notes: [{ count: 1 }, { count: 2 }] });
    expect(up).toMatchObject({ exitCode: 0, notes: [{ count: 5 }] });
    if (version === 'HTTP/1.1') return;
    const notes = [{ text: 'a' }, { text: 'b' }];
    expect(await call('Bidi', ...notes)).toMatchObject({ exitCode: 0, notes });
  });

  test('reads an error with its details', async () => {
    const { stderr } = await (await start())('Unary', { count: -1 });
    expect(JSON.parse(stderr)).toMatchObject({
      code: 'invalid_argument',
      message: 'Zoë says 100% no',
      details: [{ type: 'google.rpc.BadRequest' }],
    });
  });
});

describe('curl', () => {
  const JSON_TYPE = ['-H', 'content-type: application/json'];

  async function curl(args, input?) {
    const { stdout, stderr } = await run(
      'curl',
      ['-qsS', '-w', '%{stderr}%{http_version} %{http_code}', ...args],
      input,
    );
    return { status: stderr, body: stdout };
  }

  test.each([
    ['with no flag', [], '1.1'],
    ['with --http1.0', ['--http1.0'], '1.1'],
    ['with --http2, whose offer of an upgrade is passed over', ['--http2'], '1.1'],
    ['with --http2-prior-knowledge', ['--http2-prior-knowledge'], '2'],
  ])('calls in JSON %s', async (_name, flags, version) => {
    const { address } = await serveWeb();
    const result = await curl([...flags, ...JSON_TYPE, '-d', '{"text": "Zoë"}', `${address}${PATH}/Unary`]);
    expect(result).toEqual({ status: `${version} 200`, body: '{"text":"Zoë by connect"}' });
  });

  test.each([
    ['--http1.1', '1.1'],
    ['--http2', '2'],
  ])('calls under TLS with %s', async (flag, version) => {
    const { caFile, issue } = await authority();
    const { cert, key } = await issue();
    const { address } = await serveWeb({ tls: { cert, key } });
    const result = await curl([flag, '--cacert', caFile, ...JSON_TYPE, '-d', '{}', `https://${address}${PATH}/Unary`]);
    expect(result).toEqual({ status: `${version} 200`, body: '{"text":" by connect"}' });
  });

  test('sends a large body after 100 Continue, and unpacks a compressed response', async () => {
    const { address } = await serveWeb({ compression: 'gzip' });
    const note = { text: 'a'.repeat(5000), data: Buffer.alloc(1 << 20).toString('base64') };
    // Left to itself, curl sends the body after a second whatever the server says.
    const flags = ['--compressed', '--expect100-timeout', '60', '-H', 'expect: 100-continue', '-i', '-d', '@-'];
    const { body } = await curl([...flags, ...JSON_TYPE, `${address}${PATH}/Unary`], JSON.stringify(note));
    expect(body).toMatch(/^HTTP\/1.1 100 [^]*HTTP\/1.1 200 [^]*content-encoding: gzip/i);
    expect(JSON.parse(body.split('\r\n\r\n').at(-1)!)).toEqual({ text: `${note.text} by connect`, count: 1 << 20 });
  });

  test('gets an error as JSON, with the HTTP status of its code', async () => {
    const { address } = await serveWeb();
    const { status, body } = await curl([...JSON_TYPE, '-d', '{"count": -1}', `${address}${PATH}/Unary`]);
    expect(status).toBe('1.1 400');
    expect(JSON.parse(body)).toMatchObject({ code: 'invalid_argument', message: 'Zoë says 100% no' });
  });

  test('is told which content-type to send when it forgets to', async () => {
    const { address } = await serveWeb();
    const result = await curl(['-d', '{}', `${address}${PATH}/Unary`]);
    expect(result).toEqual({ status: '1.1 415', body: expect.stringContaining('application/json') });
  });
});
