import { create, fromBinary, toBinary } from '@bufbuild/protobuf';
import type { DescMessage, DescMethod } from '@bufbuild/protobuf';
import type { MethodDefinition } from '@grpc/grpc-js';
import { BenchService } from '../gen/bench_pb';
import type { Start } from '../harness/contestant';
import { serve } from './grpc-js-handlers';

type Fields = Record<string, unknown>;

function serializer(schema: DescMessage): (value: Fields) => Buffer {
  return (value) => {
    const bytes = toBinary(schema, create(schema, value));
    // The faster way for each size: a copy from Node's pool when small, a view when large.
    return bytes.length < 4096 ? Buffer.from(bytes) : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  };
}

function define({ name, methodKind, input, output }: DescMethod): MethodDefinition<Fields, Fields> {
  return {
    path: `/${BenchService.typeName}/${name}`,
    requestStream: methodKind === 'client_streaming' || methodKind === 'bidi_streaming',
    responseStream: methodKind === 'server_streaming' || methodKind === 'bidi_streaming',
    requestSerialize: serializer(input),
    responseSerialize: serializer(output),
    requestDeserialize: (bytes) => fromBinary(input, bytes),
    responseDeserialize: (bytes) => fromBinary(output, bytes),
  };
}

export const start: Start = () =>
  serve(Object.fromEntries(BenchService.methods.map((method) => [method.localName, define(method)])));
