import { Agent, type IncomingHttpHeaders, type IncomingMessage, request } from 'node:http';
import { type DescService, create, createFileRegistry, setExtension } from '@bufbuild/protobuf';
import { FileDescriptorProtoSchema, MethodOptionsSchema } from '@bufbuild/protobuf/wkt';
import type { Providers } from '@grpc-di/core';
import { servicer } from '@grpc-di/server';
import { http } from '../gen/google/api/annotations_pb';
import { HttpRuleSchema } from '../gen/google/api/http_pb';
import { KindsSchema } from '../gen/grpc_di/test/v1/kinds_pb';
import { afterTest, serve } from '../support/serve';

const KINDS = `.${KindsSchema.typeName}`;

/** `'GET /v1/{text}'` and the other fields of a rule, as protobuf-es takes them. */
export function rule(route: string, more: object = {}) {
  const [, kind, path] = /^(\S*) (.*)$/s.exec(route)!;
  const isPlain = ['GET', 'PUT', 'POST', 'DELETE', 'PATCH'].includes(kind);
  return {
    pattern: isPlain ? { case: kind.toLowerCase(), value: path } : { case: 'custom', value: { kind, path } },
    ...more,
  };
}

export function optionsWith(each: string | object) {
  const options = create(MethodOptionsSchema);
  setExtension(options, http, create(HttpRuleSchema, typeof each === 'string' ? rule(each) : each));
  return options;
}

/** `rules.Rules`, whose methods M0, M1 and so on take and return Kinds. protoc would not check their rules either. */
export function serviceWith(rules: (string | object)[], more: object = {}): DescService {
  const method = rules.map((each, index) => ({
    name: `M${index}`,
    inputType: KINDS,
    outputType: KINDS,
    options: optionsWith(each),
    ...more,
  }));
  const file = create(FileDescriptorProtoSchema, {
    name: 'rules.proto',
    package: 'rules',
    syntax: 'proto3',
    dependency: [KindsSchema.file.proto.name],
    service: [{ name: 'Rules', method }],
  });
  const files = [KindsSchema.file, ...KindsSchema.file.dependencies];
  return createFileRegistry(file, (name) => files.find(({ proto }) => proto.name === name)).getService('rules.Rules')!;
}

export function servicerOf(service: DescService, handlers: object) {
  @servicer(service, { partial: true })
  class Servicer {}
  Object.assign(Servicer.prototype, handlers);
  return Servicer;
}

export interface Answer {
  status: number;
  headers: IncomingHttpHeaders;
  trailers: Record<string, string | undefined>;
  bytes: Buffer;
  /** The body as JSON, and as JSON lines. */
  readonly json: ReturnType<typeof JSON.parse>;
  readonly lines: ReturnType<typeof JSON.parse>[];
}

export async function answerOf(response: IncomingMessage): Promise<Answer> {
  const bytes = Buffer.concat(await response.toArray());
  return {
    status: response.statusCode!,
    headers: response.headers,
    trailers: response.trailers,
    bytes,
    get json() {
      return JSON.parse(bytes.toString());
    },
    get lines() {
      return linesOf(bytes);
    },
  };
}

export const linesOf = (bytes: Buffer) =>
  bytes
    .toString()
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line));

/** Serves with `server.web` on. Its client is node:http, since fetch() would tidy the paths. */
export async function serveRest(providers: Providers, server: object = {}) {
  const served = await serve(providers, { server: { web: true, ...server } });
  const agent = new Agent({ keepAlive: true });
  afterTest(() => agent.destroy());

  function open(route: string, headers: object = {}) {
    const [method, path] = route.split(' ');
    const upload = request({ host: '127.0.0.1', port: served.port, agent, method, path, headers: { ...headers } });
    const response = new Promise<IncomingMessage>((resolve, reject) =>
      upload.on('response', resolve).on('error', reject),
    );
    return { upload, response };
  }

  /** A body that is neither text nor bytes is sent as JSON. */
  async function call(route: string, body?: unknown, headers: object = {}) {
    const bytes = body === undefined || typeof body === 'string' || Buffer.isBuffer(body) ? body : JSON.stringify(body);
    const own =
      bytes === undefined ? {} : { 'content-type': 'application/json', 'content-length': Buffer.byteLength(bytes) };
    const { upload, response } = open(route, { ...own, ...headers });
    upload.end(bytes);
    return answerOf(await response);
  }

  return { ...served, open, call };
}

/** Each method returns its request, and names itself in the header `method`. */
export async function serveRules(rules: (string | object)[], providers: Providers = [], server: object = {}) {
  const requests: ReturnType<typeof JSON.parse>[] = [];
  const mirror = (request, call) => {
    requests.push(request);
    call.responseHeaders.set('method', call.method.name);
    return request;
  };
  const handlers = Object.fromEntries(rules.map((_rule, index) => [`m${index}`, mirror]));
  return { ...(await serveRest([servicerOf(serviceWith(rules), handlers), providers], server)), requests };
}
