import { once } from 'node:events';
import { Agent, request } from 'node:http';
import { connect } from 'node:http2';
import { createInterface } from 'node:readline';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { createGunzip, gzipSync } from 'node:zlib';
import { create, createRegistry, fromJson, toJsonString } from '@bufbuild/protobuf';
import { AnySchema } from '@bufbuild/protobuf/wkt';
import { Code, ConnectError } from '@connectrpc/connect';
import { BadRequestSchema } from '@grpc-di/core/error-details';
import { NoteSchema } from '../gen/grpc_di/test/v1/echo_pb';
import type { Kind } from '../server/harness';
import { afterTest } from '../support/serve';

const registry = createRegistry(BadRequestSchema.file);

function overHttp1(url: string) {
  const agent = new Agent({ keepAlive: true });
  afterTest(() => agent.destroy());
  return (path: string, headers, signal?: AbortSignal) => {
    const upload = request(url + path, { method: 'POST', headers, agent, signal });
    const answer = once(upload, 'response').then(([body]) => ({
      body,
      status: body.statusCode,
      headers: body.headers,
      trailers: () => body.trailers,
    }));
    return { upload, answer };
  };
}

function overHttp2(url: string) {
  let session;
  afterTest(() => session?.destroy());
  return (path: string, sent, signal?: AbortSignal) => {
    if (!session || session.closed || session.destroyed) session = connect(url).on('error', () => undefined);
    const upload = session.request({ ':method': 'POST', ':path': path, ...sent }, { signal });
    let trailers = {};
    upload.on('trailers', (found) => (trailers = found));
    const answer = once(upload, 'response').then(([headers]) => ({
      body: upload,
      status: headers[':status'],
      headers,
      trailers: () => trailers,
    }));
    return { upload, answer };
  };
}

function withPrefix(prefix: string, headers: object): Headers {
  const entries = Object.entries(headers).filter(([name]) => name.startsWith(prefix) && name[0] !== ':');
  return new Headers(entries.map(([name, value]) => [name.slice(prefix.length), String(value)]));
}

function errorOf({ code, message, details = [] }, trailers: Headers): ConnectError {
  const error = new ConnectError(message, code, trailers);
  error.details = details
    .map((json) => fromJson(AnySchema, json, { registry }))
    .map(({ typeUrl, value }) => ({ type: typeUrl.split('/').at(-1), value }));
  return error;
}

/** Calls the routes of RestEchoService, with the methods, options and errors of connect-es's client. */
export function restClient(address: string, httpVersion: string, compresses = false) {
  const open = (httpVersion === '2' ? overHttp2 : overHttp1)(`http://${address}`);
  const jsonOf = (note) => toJsonString(NoteSchema, create(NoteSchema, note));

  async function* responses(kind: Kind, input, { headers: metadata, signal, timeoutMs, onHeader, onTrailer }) {
    const isUpload = Symbol.asyncIterator in input;
    const zips = compresses && !isUpload;
    const sent = {
      'content-type': 'application/json',
      'accept-encoding': 'gzip',
      ...(zips && { 'content-encoding': 'gzip' }),
      ...(timeoutMs && { 'grpc-timeout': `${timeoutMs}m` }),
      ...metadata,
    };
    const { upload, answer } = open(`/v1/echo:${kind}`, sent, signal);
    upload.on('error', () => undefined);
    if (isUpload) {
      Readable.from(input)
        .map((note) => `${jsonOf(note)}\n`)
        .pipe(upload);
    } else upload.end(zips ? gzipSync(jsonOf(input)) : jsonOf(input));

    const { body, status, headers, trailers } = await answer;
    onHeader?.(withPrefix('', headers));
    const plain = headers['content-encoding'] ? body.pipe(createGunzip()) : body;
    if (headers['content-type'] === 'application/json') {
      const json = JSON.parse(await text(plain));
      if (status !== 200) throw errorOf(json, withPrefix('trailer-', headers));
      yield fromJson(NoteSchema, json);
      return onTrailer?.(withPrefix('trailer-', headers));
    }
    let failure;
    for await (const line of createInterface(plain)) {
      const json = JSON.parse(line);
      if (json.error) failure = json.error;
      else yield fromJson(NoteSchema, json);
    }
    if (failure) throw errorOf(failure, withPrefix('', trailers()));
    onTrailer?.(withPrefix('', trailers()));
  }

  async function* many(kind: Kind, input, options) {
    try {
      yield* responses(kind, input, options ?? {});
    } catch (error) {
      throw ConnectError.from(error, Code.Unavailable);
    }
  }
  const one = async (kind: Kind, input, options) => (await Readable.from(many(kind, input, options)).toArray())[0];
  return {
    unary: (note, options?) => one('unary', note, options),
    serverStream: (note, options?) => many('serverStream', note, options),
    clientStream: (notes, options?) => one('clientStream', notes, options),
    bidi: (notes, options?) => many('bidi', notes, options),
  };
}
