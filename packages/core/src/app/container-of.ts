import type { DependencyContainer } from 'tsyringe';
import { Container } from '../container/container';
import { ActiveCall } from '../rpc/active-call';
import type { CallContext } from '../rpc/call-context';
import type { App } from './app';

/**
 * A tsyringe container that resolves the instances of a running app or of a call, for code that was written for one.
 * What is registered on it stays there: the app does not see it.
 */
export function containerOf(owner: Pick<App, 'get'> | CallContext): DependencyContainer {
  if (owner instanceof ActiveCall) return owner.scope.asTsyringe();
  if (typeof (owner as Partial<App> | undefined)?.get !== 'function') {
    throw new TypeError('containerOf() takes an app or a call. Outside a call, currentCall() gives none.');
  }
  return owner.get(Container).singletons.asTsyringe();
}
