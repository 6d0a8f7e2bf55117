import { type IncomingHttpHeaders, type ServerHttp2Stream, createServer } from 'node:http2';
import { listen } from './support';

export type Step = (stream: ServerHttp2Stream) => unknown;

const GRPC = { 'content-type': 'application/grpc' };
const EMPTY_MESSAGE = Buffer.alloc(5);

/** Runs `then` once the client has all that was written so far. */
const delivered = (stream: ServerHttp2Stream, then: () => void) =>
  setImmediate(() => stream.destroyed || stream.session.ping(then));

const answer =
  (trailers: object, body?: Buffer): Step =>
  (stream) => {
    stream.respond({ ...GRPC, from: 'final' }, { waitForTrailers: true });
    stream.on('wantTrailers', () => stream.sendTrailers({ ...trailers })).end(body);
  };

export function answering(message: Buffer): Step {
  const header = Buffer.alloc(5);
  header.writeUInt32BE(message.length, 1);
  return answer({ 'grpc-status': '0' }, Buffer.concat([header, message]));
}

const begin =
  (body: Buffer, then: Step): Step =>
  (stream) => {
    stream.respond({ ...GRPC, from: 'broken' });
    stream.write(body, () => delivered(stream, () => then(stream)));
  };

const drop: Step = (stream) => stream.session.destroy();

/** What a server or a proxy may do with one attempt. */
export const steps = {
  ok: answer({ 'grpc-status': '0' }, EMPTY_MESSAGE),
  silent: () => undefined,
  drop,
  status:
    (code: number, more = {}): Step =>
    (stream) =>
      stream.respond({ ...GRPC, 'grpc-status': code, 'grpc-message': 'mine', ...more }, { endStream: true }),
  statusAfterHeaders: (code: number, message = 'mine') => answer({ 'grpc-status': code, 'grpc-message': message }),
  page:
    (status: number, body = '<html>Bad Gateway</html>'): Step =>
    (stream) => {
      stream.respond({ ':status': status, 'content-type': 'text/html', server: 'nginx' }, { endStream: !body });
      if (body) stream.end(body);
    },
  reset:
    (code: number): Step =>
    (stream) =>
      stream.close(code),
  halfMessage: (then: Step = drop) => begin(Buffer.of(0, 0, 0, 0, 9, 1), then),
  wholeMessage: (then: Step = drop) => begin(EMPTY_MESSAGE, then),
};

/** A bare HTTP/2 server that takes one step for each attempt, when all its requests are in, and then repeats the last. */
export async function scriptedServer(...script: Step[]) {
  const attempts: { headers: IncomingHttpHeaders; bytes: number; stream: ServerHttp2Stream }[] = [];
  const server = createServer().on('stream', (stream, headers) => {
    const attempt = { headers, bytes: 0, stream };
    const step = script[attempts.push(attempt) - 1] ?? script.at(-1);
    stream.on('error', () => undefined).on('data', ({ length }) => (attempt.bytes += length));
    stream.on('end', () => stream.closed || step(stream));
  });
  return { ...(await listen(server)), attempts, script };
}
