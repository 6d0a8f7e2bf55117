// Compiled, never run. The text of each expected error must be part of the message that the compiler gives.
import { CallContext, type Channels, type Stub, provide, stub } from '@grpc-di/core';
import { EchoService, type Note } from '../gen/grpc_di/test/v1/echo_pb';

class Echo extends stub(EchoService, 'echo', {
  scope: 'call',
  inject: [CallContext],
  select: (call) => ({ target: call.peer }),
}) {
  async shout(text: string): Promise<string> {
    return (await this.unary({ text })).text.toUpperCase();
  }
}
class Plain extends stub(EchoService, 'echo') {}

declare const echo: Echo;
declare const channels: Channels;

export const same: Stub<typeof EchoService> = echo;
export const one: Promise<Note>[] = [echo.unary({ child: {} }), echo.clientStream([{ count: 1 }], { timeoutMs: 1 })];
export const many: AsyncIterable<Note>[] = [echo.serverStream({}), echo.bidi(echo.serverStream({}))];
provide(Plain, { useValue: channels.stub(EchoService, ['a:1', 'b:1'], { retry: { codes: ['ABORTED'] } }) });

// @ts-expect-error 'string' is not assignable to type 'number
void echo.unary({ count: 'one' });
// @ts-expect-error 'text' does not exist
void echo.clientStream({ text: 'a' });
// @ts-expect-error 'timeout' does not exist
void echo.unary({}, { timeout: 1 });
// @ts-expect-error 'missing' does not exist
void echo.missing;
// @ts-expect-error "zstd"
channels.stub(EchoService, 'a:1', { compression: 'zstd' });
