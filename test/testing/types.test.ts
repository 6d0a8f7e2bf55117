import { join } from 'node:path';
import ts from 'typescript';

// Each @ts-expect-error is itself an error if its line compiles. Checked against the built types, as users get them.
const source = `
  import { type CallContext, config, provide, stub, token } from '@grpc-di/core';
  import { fakeStub, overrideConfig, startTestApp, testCall } from '@grpc-di/testing';
  import { z } from 'zod';
  import { EchoService, RelayService } from '../gen/grpc_di/test/v1/echo_pb';

  class Echo extends stub(EchoService, 'echo') {}
  class Shop extends config('shop', z.object({ max: z.number(), db: z.object({ url: z.string(), pool: z.number() }) })) {}
  abstract class Clock { abstract now(): number }
  const PORT = token<number>('port');

  export async function main() {
    const fake = fakeStub(EchoService, {
      unary: (note, call) => ({ text: note.text + call.peer }),
      async *bidi(notes) { for await (const { count } of notes) yield { count } },
    });
    await using other = await startTestApp({});
    const app = await startTestApp({}, {
      overrides: [
        provide(Echo, { useValue: fake }),
        provide(Clock, { useValue: { now: () => 1 } }),
        [overrideConfig(Shop, { db: { pool: 1 } })],
      ],
      channels: { a: fake, b: [fake, fakeStub(RelayService)], c: other, d: () => other, e: 'network' },
    });
    const text: string = (await app.client(EchoService).unary({ count: 1 })).text;
    const counts: number[] = [fake.unary.calls[0]!.request.count, fake.bidi.calls[0]!.requests[0]!.count, app.get(PORT)];
    const call: CallContext = testCall({ method: EchoService.method.unary });
    fakeStub(EchoService, { unary: jest.fn(), serverStream: jest.fn().mockReturnValue([]) });

    // @ts-expect-error a fake of another service
    provide(Echo, { useValue: fakeStub(RelayService) });
    // @ts-expect-error a value of another type
    provide(Clock, { useValue: { now: () => 'noon' } });
    // @ts-expect-error a factory of another type
    provide(PORT, { useFactory: async () => '80' });
    // @ts-expect-error a class that lacks a method
    provide(Clock, { useClass: class {} });
    // @ts-expect-error no such key
    overrideConfig(Shop, { maximum: 1 });
    // @ts-expect-error a nested key of another type
    overrideConfig(Shop, { db: { pool: 'one' } });
    // @ts-expect-error no such method
    fakeStub(EchoService, { unery: () => ({}) });
    // @ts-expect-error a field of another type
    fakeStub(EchoService, { unary: () => ({ text: 1 }) });
    // @ts-expect-error one response where a stream belongs
    fakeStub(EchoService, { serverStream: () => ({ text: 'a' }) });
    // @ts-expect-error an upload has requests
    fake.bidi.calls[0]!.request;
    // @ts-expect-error a request of another type
    await app.client(EchoService).unary({ count: 'one' });
    // @ts-expect-error a class that does not say what it replaces
    await startTestApp({}, { overrides: [Date] });
    // @ts-expect-error an app that was not awaited
    await startTestApp({}, { channels: { echo: startTestApp({}) } });
    // @ts-expect-error handlers without fakeStub()
    await startTestApp({}, { channels: { echo: { unary: () => ({}) } } });
    return [text, counts, call];
  }`;

test('overrides, fakes and clients are type-checked', () => {
  const file = join(__dirname, 'sample.ts').replaceAll('\\', '/');
  const { options } = ts.convertCompilerOptionsFromJson(
    { strict: true, target: 'ES2022', module: 'node16', lib: ['ES2023', 'ESNext.Disposable'], types: ['node', 'jest'] },
    __dirname,
  );
  const host = ts.createCompilerHost(options);
  const { readFile } = host;
  host.readFile = (name) => (name === file ? source : readFile(name));
  const program = ts.createProgram([file], options, host);
  const problems = ts.getPreEmitDiagnostics(program, program.getSourceFile(file));
  expect(ts.formatDiagnostics(problems, host)).toBe('');
}, 120_000);
