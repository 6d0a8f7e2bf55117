import { type CallContext, type Providers, RpcError, Status } from '@grpc-di/core';
import { servicer } from '@grpc-di/server';
import { ECHO_INITIAL } from '../echo-keys';
import type { SimpleRequest, StreamingOutputCallRequest } from '../gen/grpc/testing/messages_pb';
import { TestService, UnimplementedService } from '../gen/grpc/testing/test_pb';

const zeros = (size: number) => ({ payload: { body: new Uint8Array(size) } });

@servicer(UnimplementedService)
@servicer(TestService, { partial: true })
class WrongServicer {
  emptyCall(): never {
    throw new RpcError(Status.NOT_FOUND);
  }

  unaryCall(request: SimpleRequest, call: CallContext): object {
    if (request.responseStatus)
      throw new RpcError(request.responseStatus.code, request.responseStatus.message.slice(1));
    // Where the mistake is a missing flag or header, the payload is right, so that it cannot be what fails the case.
    const isPlain = !request.expectCompressed && !request.responseCompressed && !call.metadata.get(ECHO_INITIAL)[0];
    return zeros(request.responseSize - (isPlain ? 1 : 0));
  }

  streamingInputCall(): object {
    return { aggregatedPayloadSize: 73_086 };
  }

  streamingOutputCall({ responseParameters }: StreamingOutputCallRequest): object[] {
    const responses = responseParameters.map(({ size }) => zeros(size));
    return responseParameters[0]?.compressed ? responses : responses.reverse();
  }

  async *fullDuplexCall(requests: AsyncIterable<StreamingOutputCallRequest>): AsyncIterable<object> {
    for await (const { responseParameters } of requests) yield* responseParameters.map(({ size }) => zeros(size));
    yield zeros(1);
  }

  unimplementedCall(): object {
    return {};
  }
}

/** A server with a mistake for every case to find. */
export const wrongServer: Providers = [WrongServicer];
