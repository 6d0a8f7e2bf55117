// HTTP/2 by hand, for what Node's own client would never send.
import { once } from 'node:events';
import { connect } from 'node:net';
import { afterTest } from './serve';

export const [DATA, HEADERS, RST_STREAM, SETTINGS, PING, GOAWAY] = [0, 1, 3, 4, 6, 7];
export const [END_STREAM, END_HEADERS] = [1, 4];

export function h2Frame(type: number, flags: number, streamId: number, payload: Buffer = Buffer.of()) {
  const header = Buffer.of(0, 0, 0, type, flags, 0, 0, 0, 0);
  header.writeUIntBE(payload.length, 0, 3);
  header.writeUInt32BE(streamId, 5);
  return Buffer.concat([header, payload]);
}

export const GREETING = Buffer.concat([Buffer.from('PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n'), h2Frame(SETTINGS, 0, 0)]);

/** A call's headers, each as a short literal. */
export function callHeaders(streamId: number, path: string) {
  const headers = {
    ':method': 'POST',
    ':scheme': 'http',
    ':path': path,
    ':authority': 'a',
    'content-type': 'application/grpc',
  };
  const literal = (text: string) => Buffer.concat([Buffer.of(text.length), Buffer.from(text)]);
  const block = Object.entries(headers).flatMap(([name, value]) => [Buffer.of(0), literal(name), literal(value)]);
  return h2Frame(HEADERS, END_HEADERS, streamId, Buffer.concat(block));
}

/** A socket that keeps what it is sent. */
export async function rawSocket(port: number) {
  const socket = connect({ port, host: '127.0.0.1', noDelay: true }).on('error', () => undefined);
  afterTest(() => socket.destroy());
  const raw = { socket, text: '', closed: new Promise((resolve) => socket.on('close', resolve)) };
  await once(
    socket.on('data', (chunk) => (raw.text += chunk.toString('latin1'))),
    'connect',
  );
  return raw;
}

/** The types of the frames in what a {@link rawSocket} has received. */
export function frameTypes(text: string) {
  const bytes = Buffer.from(text, 'latin1');
  const types: number[] = [];
  for (let at = 0; at + 9 <= bytes.length; at += 9 + bytes.readUIntBE(at, 3)) types.push(bytes[at + 3]);
  return types;
}
