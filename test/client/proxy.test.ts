import { promises as dns } from 'node:dns';
import { createServer } from 'node:http';
import { connect } from 'node:net';
import { ServerCredentials } from '@grpc/grpc-js';
import { authority } from '../support/certificates';
import { plainServer } from '../support/plain-server';
import { client, closedPort, failure, listen } from './support';

// Every name is loopback, so that nothing leaves the machine.
beforeEach(() => void jest.spyOn(dns, 'lookup').mockResolvedValue([{ address: '127.0.0.1', family: 4 }] as never));
afterEach(() => jest.restoreAllMocks());

async function proxyTo(port: number, status = '200 OK') {
  const requests = [];
  const server = createServer().on('connect', ({ url, headers }, near) => {
    requests.push({ url, authorization: headers['proxy-authorization'] });
    near.write(`HTTP/1.1 ${status}\r\n\r\n`);
    if (!status.startsWith('200')) return;
    const far = connect(port, '127.0.0.1').on('error', () => undefined);
    near
      .pipe(far)
      .pipe(near)
      .on('close', () => far.destroy());
  });
  return { ...(await listen(server)), requests };
}

const grpcOptions = { 'grpc.enable_http_proxy': 1 };

test.each([
  [{}, 'svc.test', true],
  [{ no_proxy: 'localhost, svc.test' }, 'svc.test', false],
  [{ no_proxy: 'localhost svc.test' }, 'a.svc.test', false],
  [{ no_proxy: '*' }, 'svc.test', false],
  [{ no_proxy: 'localhost,' }, 'svc.test', true],
  [{ NO_PROXY: 'SVC.test' }, 'svc.test', false],
  [{ NO_PROXY: 'svc.test', no_proxy: 'other.test' }, 'svc.test', true],
  [{ no_grpc_proxy: 'svc.test', no_proxy: 'other.test' }, 'svc.test', false],
  [{ no_proxy: '.svc.test' }, 'svc.test', false],
  [{ no_proxy: 'svc.test.' }, 'svc.test', false],
  [{ no_proxy: 'svc.test' }, 'svc.test.', false],
  [{ no_proxy: 'svc.test' }, 'mysvc.test', true],
  [{ no_proxy: '::1, 127.0.0.0/8' }, '127.0.0.1', false],
  [{ no_proxy: '127.0.0.1' }, '127.0.0.1', false],
  [{ no_proxy: '0.0.1, 127.1.0.0/16, 127.0.0.1/99' }, '127.0.0.1', true],
])('with %j, %s goes through the proxy: %s', async (env, host, isProxied) => {
  const { port } = await plainServer();
  const proxy = await proxyTo(port);
  jest.replaceProperty(process, 'env', { https_proxy: `http://${proxy.target}`, ...env });
  const { echo } = await client({ target: `${host}:${port}`, tls: false, grpcOptions });
  expect((await echo.unary({ text: 'a' })).text).toBe('a');
  expect(proxy.requests.map(({ url }) => url)).toEqual(isProxied ? [`${host}:${port}`] : []);
});

test("TLS goes through the tunnel, and the proxy's password to the proxy", async () => {
  const trusted = await authority();
  const { cert, key } = await trusted.issue('server', ['svc.test']);
  const credentials = ServerCredentials.createSsl(null, [
    { cert_chain: Buffer.from(cert), private_key: Buffer.from(key) },
  ]);
  const unary = (call, respond) => respond(null, { text: call.getHost() });
  const proxy = await proxyTo((await plainServer({ unary }, { credentials })).port);
  jest.replaceProperty(process, 'env', { grpc_proxy: `http://me:p%40ss@${proxy.target}` });
  const { echo } = await client({ target: 'svc.test', tls: { ca: trusted.ca } });
  expect((await echo.unary({})).text).toBe('svc.test');
  expect(proxy.requests).toEqual([{ url: 'svc.test:443', authorization: `Basic ${btoa('me:p@ss')}` }]);
});

test.each([
  [() => proxyTo(1, '407 Proxy Authentication Required'), 'it answered CONNECT svc.test:1 with 407 Proxy Auth'],
  [closedPort, 'connect ECONNREFUSED'],
])('a proxy that fails is named with its answer, and without its password', async (startProxy, cause) => {
  const { target } = await startProxy();
  jest.replaceProperty(process, 'env', { http_proxy: `http://me:hunter2@${target}` });
  const { message } = await failure((await client({ target: 'svc.test:1' })).echo.unary({}));
  expect(message).toMatch(`the proxy at ${target} failed: ${cause}`);
  expect(message).not.toMatch('hunter2');
});
