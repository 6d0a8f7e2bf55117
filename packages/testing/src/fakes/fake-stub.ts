import type { DescService } from '@bufbuild/protobuf';
import type { Provider, Stub } from '@grpc-di/core';
import { suggest } from '@grpc-di/core/internal';
import type { Servicer } from '@grpc-di/server';
import { MemoryClient } from '../memory/memory-client';
import { ANY_SIZE, FakeServer } from './fake-server';
import { type RecordedCall, recordingServicer } from './recording-servicer';

/** Tells a fake from any other object, for the compiler only. */
declare const isFake: unique symbol;

export interface AnyFakeStub {
  readonly [isFake]: true;
}

/** A stub whose methods each keep their `calls`, oldest first. */
export type FakeStub<S extends DescService> = AnyFakeStub & {
  [K in keyof Stub<S>]: Stub<S>[K] & { readonly calls: RecordedCall<S['method'][K]>[] };
};

// Nobody closes a fake, so its connection goes by itself between calls.
const IDLE_MS = 10;

const servicers = new WeakMap<object, Provider>();

/**
 * A real stub on a real server in memory, whose handlers are written like a servicer's. A method without one answers
 * UNIMPLEMENTED. It works with or without a test app, and there is nothing to close.
 *
 * @example provide(Inventory, { useValue: fakeStub(InventoryService, { reserve: () => ({ id: 'r1' }) }) })
 */
export function fakeStub<S extends DescService>(service: S, handlers: NoInfer<Partial<Servicer<S>>> = {}): FakeStub<S> {
  assertHandlers(service, handlers);
  const calls = new Map(service.methods.map(({ localName }): [string, object[]] => [localName, []]));
  const servicer = recordingServicer(service, handlers, ({ localName }) => calls.get(localName)!);
  const settings = { idleTimeoutMs: IDLE_MS, maxReceiveMessageBytes: ANY_SIZE };
  const stub = new MemoryClient('fake', new FakeServer([servicer]), settings).stub(service);
  for (const [name, recorded] of calls) Object.assign((stub as Record<string, object>)[name]!, { calls: recorded });
  servicers.set(stub, servicer);
  return stub as FakeStub<S>;
}

/** What serves a fake's calls; `undefined` for anything that is no fake. */
export function servicerOf(fake: unknown): Provider | undefined {
  return servicers.get(fake as object);
}

function assertHandlers(service: DescService, handlers: object): void {
  if (service?.kind !== 'service') {
    throw new TypeError(
      'fakeStub() takes the generated service first, such as InventoryService, and not a stub class.',
    );
  }
  if (typeof handlers !== 'object' || handlers === null) {
    throw new TypeError(`fakeStub(${service.name}) takes an object of handlers, by method name.`);
  }
  const names = service.methods.map((method) => method.localName);
  for (const [name, handler] of Object.entries(handlers)) {
    if (names.includes(name) && handler !== undefined && typeof handler !== 'function') {
      throw new TypeError(`fakeStub(${service.name}) needs a function as ${name}: write ${name}: () => response.`);
    }
    // Anything else may be state or a helper that the handlers share.
    const meant = typeof handler === 'function' && !names.includes(name) && suggest(name, names);
    if (meant && !(meant in handlers))
      throw new TypeError(`${service.name} has no method ${name}. Did you mean ${meant}?`);
  }
}
