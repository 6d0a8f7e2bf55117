import { AsyncLocalStorage } from 'node:async_hooks';
import type { ActiveCall } from './active-call';
import type { CallContext } from './call-context';

const storage = new AsyncLocalStorage<ActiveCall | undefined>();

/** The call on whose behalf this code runs, across every `await`, or `undefined` outside of one. */
export function currentCall(): CallContext | undefined {
  return storage.getStore();
}

export function currentActiveCall(): ActiveCall | undefined {
  return storage.getStore();
}

/** With `undefined`, runs outside any call: for sockets and timers that outlive the call that first needed them. */
export function runInCall<T>(call: ActiveCall | undefined, work: () => T): T {
  return storage.run(call, work);
}
