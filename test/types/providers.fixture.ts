// Compiled, never run. The text of each expected error must be part of the message that the compiler gives.
import { type App, type CallContext, createApp, provide, token } from '@grpc-di/core';

abstract class Store {
  abstract load(id: string): string;
}
class FileStore extends Store {
  constructor(readonly path: string) {
    super();
  }
  load(id: string): string {
    return id;
  }
}
class Clock {
  now = 0;
}
const Port = token<number>('Port');
const Host = token<string>('Host');
const plain = Symbol('plain');

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
declare function is<Expected>(): <Actual>(value: Actual, same: Same<Actual, Expected>) => void;

createApp({
  providers: [
    Clock,
    [[provide(Store, { useClass: FileStore, scope: 'call', dispose: (store) => is<Store>()(store, true) })]],
    provide(Store, { useToken: FileStore }),
    provide(Store, { useToken: token<FileStore>('narrower') }),
    provide(Store, { useToken: 'untyped' }),
    provide(Store, { useToken: plain }),
    provide(Port, { useValue: 80 }),
    provide(token<'a' | 'b'>('Mode'), { useFactory: async () => 'a' as const }),
    provide(token<boolean>('Flag'), { useFactory: () => Math.random() > 0.5 }),
    provide(plain, { useValue: 'anything' }),
    provide(Store, {
      useFactory: async (host, clock, port, stores, untyped) => {
        is<string>()(host, true);
        is<Clock>()(clock, true);
        is<number | undefined>()(port, true);
        is<Store[]>()(stores, true);
        is<unknown>()(untyped, true);
        return new FileStore(host);
      },
      inject: [Host, Clock, { token: Port, isOptional: true }, { token: Store, all: true }, 'untyped'],
    }),
  ],
});

export async function lookUps(app: App, call: CallContext): Promise<void> {
  is<Store>()(app.get(Store), true);
  is<unknown>()(app.get('untyped'), true);
  is<number>()(await call.getAsync(Port), true);
  is<string>()(await app.runInScope(async (job) => job.get(Host)), true);
}

// @ts-expect-error Type 'string' is not assignable to type 'number'
provide(Port, { useValue: '80' });
// @ts-expect-error Property 'load' is missing in type 'Clock' but required in type 'Store'
provide(Store, { useClass: Clock });
// @ts-expect-error Cannot assign an abstract constructor type
provide(Store, { useClass: Store });
// @ts-expect-error Type 'string' is not assignable to type 'number
provide(Port, { useFactory: () => 'text' });
// @ts-expect-error Type 'string' is not assignable to type 'number'
provide(Port, { useFactory: async () => 'text' });
// @ts-expect-error Type 'string' is not assignable to type 'number'
provide(Port, { useFactory: (port: number) => port, inject: [Host] });
// @ts-expect-error Target signature provides too few arguments
provide(Port, { useFactory: (a: number, b: number) => a + b, inject: [Port] });
// @ts-expect-error Type 'unknown' is not assignable to type 'Clock'
provide(Port, { useFactory: (clock: Clock) => clock.now });
// @ts-expect-error 'clock' is possibly 'undefined'
provide(Port, { useFactory: (clock) => clock.now, inject: [{ token: Clock, isOptional: true }] });
// @ts-expect-error Type 'string' is not assignable to type 'number'
provide(Port, { useToken: Host });
// @ts-expect-error Property 'load' is missing in type 'Clock' but required in type 'Store'
provide(Store, { useToken: Clock });
// @ts-expect-error Type '"request"' is not assignable to type 'Scope
provide(Clock, { useClass: Clock, scope: 'request' });
// @ts-expect-error 'usevalue' does not exist
provide(Port, { usevalue: 80 });
// @ts-expect-error Did you mean to write 'providers'?
createApp({ provider: [] });
