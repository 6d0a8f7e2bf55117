import { request } from 'node:http';
import type { Socket } from 'node:net';

/** Asks the HTTP proxy at the other end of `socket` for a tunnel. grpc-js would not say why it got none. */
export function tunnel(socket: Socket, authority: string, credentials: string | undefined): Promise<Socket> {
  const authorization = credentials && {
    'proxy-authorization': `Basic ${Buffer.from(credentials).toString('base64')}`,
  };
  const headers = { host: authority, ...authorization };
  return new Promise((resolve, reject) => {
    request({ method: 'CONNECT', path: authority, headers, createConnection: () => socket })
      .on('error', reject)
      .once('connect', ({ statusCode = 0, statusMessage }, _socket, head) => {
        if (statusCode < 200 || statusCode > 299)
          return reject(new Error(`it answered CONNECT ${authority} with ${statusCode} ${statusMessage}`));
        if (head.length > 0) socket.unshift(head);
        resolve(socket);
      })
      .end();
  });
}
