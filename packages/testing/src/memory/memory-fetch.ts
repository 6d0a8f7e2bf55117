import { type IncomingMessage, request } from 'node:http';
import type { Socket } from 'node:net';
import { type Duplex, Readable, pipeline } from 'node:stream';

const WITHOUT_BODY = [204, 205, 304];

/** `fetch` over HTTP/1.1 on a connection of its own. A path needs no host, and no redirect is followed. */
export async function memoryFetch(
  dial: () => Duplex,
  input: string | URL | Request,
  init?: RequestInit,
): Promise<Response> {
  const given = new Request(typeof input === 'string' ? new URL(input, 'http://localhost') : input, init);
  const { host, pathname, search } = new URL(given.url);
  const { method, signal } = given;
  signal.throwIfAborted();
  const headers = { host, ...Object.fromEntries(given.headers) };
  if (given.body && !given.headers.has('content-length')) Object.assign(headers, { 'transfer-encoding': 'chunked' });
  const socket = dial() as Socket;
  const incoming = await new Promise<IncomingMessage>((resolve, reject) => {
    const outgoing = request({
      method,
      path: pathname + search,
      headers,
      createConnection: () => socket,
      maxHeaderSize: 128 * 1024,
    });
    let response: IncomingMessage | undefined;
    // A request follows the signal that it was given only for as long as something holds on to the request.
    const abort = (): void => void (response ?? outgoing).destroy(given.signal.reason as Error);
    signal.addEventListener('abort', abort);
    socket.once('close', () => signal.removeEventListener('abort', abort));
    outgoing.on('response', (found) => resolve((response = found))).on('error', reject);
    if (given.body) pipeline(Readable.fromWeb(given.body), outgoing, () => undefined);
    else outgoing.end();
  });
  const status = incoming.statusCode as number;
  const pairs = Object.entries(incoming.headersDistinct).flatMap(([name, values = []]) =>
    values.map((value) => [name, value]),
  );
  const hasBody = method !== 'HEAD' && !WITHOUT_BODY.includes(status);
  return new Response(hasBody ? bodyOf(incoming) : void incoming.resume(), {
    status,
    statusText: incoming.statusMessage,
    headers: pairs,
  });
}

function bodyOf(incoming: IncomingMessage): ReadableStream<Uint8Array> {
  const body = Readable.toWeb(incoming) as ReadableStream<Uint8Array>;
  const encoding = incoming.headers['content-encoding'];
  return encoding === 'gzip' || encoding === 'deflate' ? body.pipeThrough(new DecompressionStream(encoding)) : body;
}
