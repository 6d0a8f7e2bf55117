import { type Client, type ConnectError, createClient } from '@connectrpc/connect';
import {
  Http2SessionManager,
  compressionGzip,
  createConnectTransport,
  createGrpcTransport,
  createGrpcWebTransport,
} from '@connectrpc/connect-node';
import { EchoService } from '../gen/grpc_di/test/v1/echo_pb';
import { RestEchoService } from '../gen/grpc_di/test/v1/rest_pb';
import { KINDS, type Kind, Resource, answering, serveEcho } from '../server/harness';
import { afterTest } from '../support/serve';
import { restClient } from './rest-client';
import { servicerOf } from './rest-harness';

export interface WebClient {
  name: string;
  protocol: string;
  connect(address: string, options?: { compresses?: boolean }): Client<typeof EchoService>;
}

function connectEs(protocol: string, createTransport, httpVersion: string, format: string): WebClient {
  return {
    name: `${protocol} in ${format} over HTTP/${httpVersion}`,
    protocol,
    connect(address, { compresses } = {}) {
      const baseUrl = `http://${address}`;
      const sessionManager = httpVersion === '2' ? new Http2SessionManager(baseUrl) : undefined;
      afterTest(() => sessionManager?.abort());
      const compression = compresses && { sendCompression: compressionGzip, compressMinBytes: 0 };
      const options = { baseUrl, httpVersion, sessionManager, useBinaryFormat: format === 'binary', ...compression };
      return createClient(EchoService, createTransport(options));
    },
  };
}

function rest(httpVersion: string): WebClient {
  return {
    name: `rest over HTTP/${httpVersion}`,
    protocol: 'rest',
    connect: (address, { compresses } = {}) => restClient(address, httpVersion, compresses),
  };
}

/** One for each way in. They share no code with the server. */
export const CLIENTS: WebClient[] = [
  connectEs('grpc', createGrpcTransport, '2', 'binary'),
  connectEs('grpc-web', createGrpcWebTransport, '1.1', 'binary'),
  connectEs('grpc-web', createGrpcWebTransport, '2', 'JSON'),
  connectEs('connect', createConnectTransport, '1.1', 'JSON'),
  connectEs('connect', createConnectTransport, '2', 'binary'),
  rest('1.1'),
  rest('2'),
];

/** {@link serveEcho} with `server.web` on, and the same handlers behind the routes of RestEchoService. */
export async function serveWeb(given: Parameters<typeof serveEcho>[0], providers = [], server = {}) {
  const handlers = typeof given === 'function' ? answering(given as never) : { ...answering((note) => note), ...given };
  const tracked = KINDS.map((kind) => [kind, (input, call) => (call.get(Resource), handlers[kind](input, call))]);
  const restEcho = servicerOf(RestEchoService, Object.fromEntries(tracked));
  const served = await serveEcho(handlers, [restEcho, providers], { web: true, ...server });
  return { ...served, url: `http://${served.address}` };
}

/** Makes a call of any kind with one request, and tells all that came of it. */
export async function callOnce(
  client: Client<typeof EchoService>,
  kind: Kind,
  note: object = {},
  options: object = {},
) {
  const seen = { notes: [], headers: new Headers(), trailers: new Headers(), error: undefined as ConnectError };
  const all = {
    onHeader: (found) => (seen.headers = found),
    onTrailer: (found) => (seen.trailers = found),
    ...options,
  };
  async function* one() {
    yield note;
  }
  try {
    const result = client[kind](kind === 'unary' || kind === 'serverStream' ? note : one(), all);
    if (Symbol.asyncIterator in result) for await (const response of result) seen.notes.push(response);
    else seen.notes.push(await result);
  } catch (error) {
    seen.error = error;
  }
  return { ...seen, code: seen.error?.code ?? 0, message: seen.error?.rawMessage };
}
