import { setTimeout as sleep } from 'node:timers/promises';
import type { MessageInitShape } from '@bufbuild/protobuf';
import { type CallContext, RpcError, Status, withCompression } from '@grpc-di/core';
import { servicer } from '@grpc-di/server';
import { ECHO_INITIAL, ECHO_TRAILING } from '../echo-keys';
import {
  type EchoStatus,
  PayloadType,
  type SimpleRequest,
  type StreamingInputCallRequest,
  type StreamingOutputCallRequest,
  type StreamingOutputCallResponseSchema,
} from '../gen/grpc/testing/messages_pb';
import { TestService } from '../gen/grpc/testing/test_pb';
import { UncompressedRequests } from './uncompressed-requests';

type WithPayload = MessageInitShape<typeof StreamingOutputCallResponseSchema> & { $typeName?: undefined };

/** The server features of gRPC's interop cases. Partial, since one case needs UnimplementedCall left out. */
@servicer(TestService, { partial: true })
export class TestServicer {
  constructor(private readonly uncompressed: UncompressedRequests) {}

  emptyCall(): object {
    return {};
  }

  unaryCall(request: SimpleRequest, call: CallContext): WithPayload {
    echoMetadata(call);
    echoStatus(request.responseStatus);
    this.checkCompressed(request, call);
    if (request.responseCompressed?.value) call.compression = 'gzip';
    return zeros(request.responseType, request.responseSize);
  }

  async streamingInputCall(
    requests: AsyncIterable<StreamingInputCallRequest>,
    call: CallContext,
  ): Promise<{ aggregatedPayloadSize: number }> {
    let aggregatedPayloadSize = 0;
    for await (const request of requests) {
      this.checkCompressed(request, call);
      aggregatedPayloadSize += request.payload?.body.length ?? 0;
    }
    return { aggregatedPayloadSize };
  }

  streamingOutputCall(request: StreamingOutputCallRequest, call: CallContext): AsyncIterable<WithPayload> {
    echoMetadata(call);
    return respond(request, call);
  }

  async *fullDuplexCall(
    requests: AsyncIterable<StreamingOutputCallRequest>,
    call: CallContext,
  ): AsyncIterable<WithPayload> {
    echoMetadata(call);
    for await (const request of requests) yield* respond(request, call);
  }

  private checkCompressed(request: SimpleRequest | StreamingInputCallRequest, call: CallContext): void {
    if (request.expectCompressed?.value && this.uncompressed.take(request, call)) {
      throw new RpcError(Status.INVALID_ARGUMENT, 'expect_compressed is set, and the request was not compressed');
    }
  }
}

async function* respond(request: StreamingOutputCallRequest, call: CallContext): AsyncIterable<WithPayload> {
  echoStatus(request.responseStatus);
  for (const { size, intervalUs, compressed } of request.responseParameters) {
    if (intervalUs > 0) await sleep(intervalUs / 1000, undefined, { signal: call.signal });
    const response = zeros(request.responseType, size);
    yield compressed?.value ? withCompression(response, 'gzip') : response;
  }
}

function zeros(type: PayloadType, size: number): WithPayload {
  if (type !== PayloadType.COMPRESSABLE) throw new RpcError(Status.INVALID_ARGUMENT, `Unknown response_type ${type}`);
  if (size < 0) throw new RpcError(Status.INVALID_ARGUMENT, `A response cannot have ${size} bytes`);
  return { payload: { type, body: new Uint8Array(size) } };
}

function echoMetadata({ metadata, responseHeaders, responseTrailers }: CallContext): void {
  for (const value of metadata.get(ECHO_INITIAL)) responseHeaders.add(ECHO_INITIAL, value);
  for (const value of metadata.get(ECHO_TRAILING)) responseTrailers.add(ECHO_TRAILING, value);
}

function echoStatus(status: EchoStatus | undefined): void {
  if (status && status.code !== 0) throw new RpcError(status.code, status.message);
}
