import { type IncomingHttpHeaders, createServer } from 'node:http2';
import { listen } from './support';

interface SeenCall {
  headers: IncomingHttpHeaders;
  frames: { isCompressed: boolean; bytes: Buffer }[];
  closed: Promise<{ wasEnded: boolean; resetCode: number }>;
}

/** A bare HTTP/2 server that shows what is really on the wire, and answers each call with one empty message. */
export async function frameServer({ answers = true } = {}) {
  const calls: SeenCall[] = [];
  const server = createServer().on('stream', (stream, headers) => {
    const frames: SeenCall['frames'] = [];
    let [unread, wasEnded] = [Buffer.alloc(0), false];
    const closed = new Promise((resolve) => stream.on('close', () => resolve({ wasEnded, resetCode: stream.rstCode })));
    calls.push({ headers, frames, closed });
    stream.on('error', () => undefined);
    stream.on('data', (chunk) => {
      unread = Buffer.concat([unread, chunk]);
      while (unread.length >= 5 && unread.length >= 5 + unread.readUInt32BE(1)) {
        const end = 5 + unread.readUInt32BE(1);
        frames.push({ isCompressed: unread[0] === 1, bytes: unread.subarray(5, end) });
        unread = unread.subarray(end);
      }
    });
    stream.on('end', () => {
      // Node also ends the readable side of a stream that was reset.
      wasEnded = !stream.closed;
      if (!answers || !wasEnded) return;
      stream.respond({ 'content-type': 'application/grpc' }, { waitForTrailers: true });
      stream.on('wantTrailers', () => stream.sendTrailers({ 'grpc-status': '0' })).end(Buffer.alloc(5));
    });
  });
  return { ...(await listen(server)), calls, server };
}
