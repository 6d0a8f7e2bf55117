import { pathOf } from '../server/harness';
import { serveWeb } from './clients';
import { HTTP_VERSIONS, JSON_TYPE } from './http';

const [SHOP, OTHER] = ['https://shop.example', 'https://other.example'];

describe.each(HTTP_VERSIONS)('over HTTP/$version', ({ ask }) => {
  async function start(cors?) {
    const handler = (note, call) => (call.responseTrailers.set('cost', '1'), note);
    const server = await serveWeb(handler, [], cors && { web: { cors } });
    const asking = {
      'access-control-request-method': 'POST',
      'access-control-request-headers': 'authorization,content-type',
    };
    return {
      ...server,
      preflight: (origin) => ask(server.url, pathOf('unary'), { method: 'OPTIONS', headers: { origin, ...asking } }),
      post: (origin, headers = JSON_TYPE) =>
        ask(server.url, pathOf('unary'), { body: '{}', headers: { origin, ...headers } }),
    };
  }
  const granted = ({ headers }) => headers['access-control-allow-origin'];

  test('no origin is allowed by default', async () => {
    const { preflight, post } = await start();
    const answers = [await preflight(SHOP), await post(SHOP)];
    expect(answers.map(granted)).toEqual([undefined, undefined]);
    expect(answers[0]).toMatchObject({ status: 403, text: expect.stringContaining('server.web.cors.origins') });
  });

  test('a listed origin may call and read every header, and no other may', async () => {
    const { preflight, post } = await start({ origins: ['HTTPS://Shop.example:443/'] });
    expect(await preflight(SHOP)).toMatchObject({
      status: 204,
      headers: { 'access-control-allow-origin': SHOP, 'access-control-allow-headers': 'authorization, content-type' },
    });
    const { headers } = await post(SHOP);
    expect(headers).toMatchObject({ 'access-control-allow-origin': SHOP, vary: 'origin' });
    expect(headers['access-control-expose-headers']).toContain('trailer-cost');
    expect(headers['access-control-allow-credentials']).toBeUndefined();
    for (const origin of [OTHER, `${SHOP}.other.example`, 'http://shop.example', 'null']) {
      expect([granted(await preflight(origin)), granted(await post(origin))]).toEqual([undefined, undefined]);
    }
    expect((await post(OTHER)).headers.vary).toBe('origin');
  });

  test('* allows every origin, and cookies need a name', async () => {
    expect(granted(await (await start({ origins: ['*'] })).post(OTHER))).toBe('*');
    const { headers } = await (await start({ origins: [SHOP], allowCredentials: true })).preflight(SHOP);
    expect(headers['access-control-allow-credentials']).toBe('true');
  });

  test('a request that needs no preflight starts no handler', async () => {
    const { post, resources } = await start({ origins: [SHOP] });
    for (const type of ['text/plain', 'multipart/form-data; boundary=x', 'application/json;,text/plain', undefined]) {
      expect((await post(OTHER, type ? { 'content-type': type } : {})).status).toBe(403);
    }
    expect(resources).toEqual([]);
  });
});

test.each([
  [{ origins: ['my.example'] }, 'such as https://shop.example'],
  [{ origins: ['https://shop.example/app'] }, 'with no path'],
  [{ origins: ['https://*.example'] }, 'Expected an origin'],
  [{ origins: ['*'], allowCredentials: true }, 'any site'],
])('cors: %j stops the start', async (cors, fix) => {
  await expect(serveWeb((note) => note, [], { web: { cors } })).rejects.toThrow(fix);
});
