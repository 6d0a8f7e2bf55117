// Compiled, never run, with legacy and with standard decorators. Each expected error's text must be in the message.
import {
  CallContext,
  Logger,
  callScoped,
  defineModule,
  inject,
  periodicJob,
  provide,
  provideKeyed,
  token,
  uses,
  wrap,
} from '@grpc-di/core';
import { ServerInterceptor, allowAnonymous, intercept, provideServicer, servicer } from '@grpc-di/server';
import { partialFake } from '@grpc-di/testing';
import { delay } from 'tsyringe';
import { type Note, RelayService } from '../gen/grpc_di/test/v1/echo_pb';

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
declare function is<Expected>(): <Actual>(value: Actual, same: Same<Actual, Expected>) => void;

abstract class Store {
  abstract load(id: string): string;
  abstract size: number;
}
declare const store: Store;
declare const Guard: new () => ServerInterceptor;
const Port = token<number>('Port');

class Pricing extends uses({
  store: Store,
  later: () => Later,
  port: { token: Port, isOptional: true },
  stores: { token: () => Store, all: true },
}) {
  check(): void {
    is<Store>()(this.store, true);
    is<Later>()(this.later, true);
    is<number | undefined>()(this.port, true);
    is<Store[]>()(this.stores, true);
  }
}
export class Delayed {
  constructor(readonly later: unknown) {}
}
inject(delay(() => Later))(Delayed, undefined, 0);

class Later extends uses({}) {
  name = 'later';
}
@callScoped()
class Basket extends uses({ call: CallContext }, { scope: 'call' }) {}

@servicer(RelayService)
@intercept(Guard)
@allowAnonymous()
class Relay extends uses({ pricing: Pricing }) {
  @intercept(Guard)
  @allowAnonymous()
  relay(note: Note): Note {
    return note;
  }
  @intercept(Guard)
  field = () => ({});
}

const later = new Later();
new Pricing({ store, later, stores: [] });
is<Store>()(partialFake(Store, { load: (id) => id }), true);

defineModule({
  name: 'all',
  exports: [Store, Port],
  providers: [
    Basket,
    provideServicer(RelayService, Relay, { interceptors: [Guard], methods: { relay: { allowAnonymous: true } } }),
    provideServicer(RelayService, class {}, { partial: true }),
    provide(Port, { useValue: 1, isDefault: true }),
    wrap(Store, (inner, logger) => (is<Store>()(inner, true), is<Logger>()(logger, true), inner), { inject: [Logger] }),
    wrap(Port, async (port) => port + 1),
    provideKeyed(Store, {
      key: (call) => call.requestId,
      useFactory: (key, port) => (is<string>()(key, true), is<number>()(port, true), store),
      inject: [Port],
      dispose: (made) => is<Store>()(made, true),
    }),
    periodicJob({ name: 'sweep', everyMs: 1, run: (call) => call.get(Store).load('a') }),
  ],
});

// @ts-expect-error Property 'store' is missing
new Pricing({ later, stores: [] });
// @ts-expect-error Expected 1 arguments
new Pricing();
// @ts-expect-error Type 'string' is not assignable to type 'number'
new Pricing({ store, later, stores: [], port: '80' });
// @ts-expect-error 'prot' does not exist
new Pricing({ store, later, stores: [], prot: 80 });
// @ts-expect-error Type 'number' is not assignable
uses({ port: 80 });
// @ts-expect-error Type 'string' is not assignable to type 'number
wrap(Port, () => 'text');
// @ts-expect-error Type 'string' is not assignable to type 'number
provideKeyed(Port, { key: () => 'a', useFactory: (key) => key });
// @ts-expect-error is not assignable to type 'string | number | bigint'
provideKeyed(Port, { key: (call) => call.metadata.get('tenant')[0], useFactory: () => 1 });
// @ts-expect-error Property 'relay' is missing
provideServicer(RelayService, Later);
// @ts-expect-error 'relya' does not exist
provideServicer(RelayService, Relay, { methods: { relya: {} } });
// @ts-expect-error Type 'number' is not assignable to type 'string'
partialFake(Store, { load: () => 1 });
// @ts-expect-error 'laod' does not exist
partialFake(Store, { laod: () => '' });
