import { once } from 'node:events';
import { request } from 'node:http';
import { connect as connectHttp2 } from 'node:http2';
import { afterTest } from '../support/serve';

export interface Ask {
  method?: string;
  headers?: Record<string, string>;
  body?: string | Buffer;
}

async function answer(status: number, headers, body: AsyncIterable<Buffer>) {
  const chunks = [];
  for await (const chunk of body) chunks.push(chunk);
  const bytes = Buffer.concat(chunks);
  return { status, headers, bytes, text: bytes.toString(), json: () => JSON.parse(bytes.toString()) };
}

/** Requests exactly as they are given, which `fetch` would not allow. With a body, the method is POST. */
export const HTTP_VERSIONS = [
  {
    version: '1.1',
    async ask(url: string, path: string, { body, method = body === undefined ? 'GET' : 'POST', headers }: Ask = {}) {
      const [response] = await once(request(url, { path, method, headers, agent: false }).end(body), 'response');
      return answer(response.statusCode, response.headers, response);
    },
  },
  {
    version: '2',
    async ask(url: string, path: string, { body, method = body === undefined ? 'GET' : 'POST', headers }: Ask = {}) {
      const session = connectHttp2(url, { rejectUnauthorized: false }).on('error', () => undefined);
      afterTest(() => session.destroy());
      const stream = session.request({ ':path': path, ':method': method, ...headers });
      if (!stream.writableEnded) stream.end(body);
      const [found] = await once(stream, 'response');
      return answer(found[':status'], found, stream);
    },
  },
];

export const JSON_TYPE = { 'content-type': 'application/json' };
