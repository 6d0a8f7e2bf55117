import type { Message } from '@bufbuild/protobuf';
import { type CallContext, type Next, RpcError, Status, singleton } from '@grpc-di/core';
import { type Node, Pending, downstreamOrigin, inOrder, runInterceptors } from '@grpc-di/core/internal';
import type { Route } from '../call/route';
import type { ServerCall } from '../call/server-call';
import type { ServerInterceptor } from '../interceptors/server-interceptor';
import type { Authenticator } from './authenticator';
import { credentialsOf } from './credentials';
import { type Principal, noCredentials, setPrincipal } from './principal';

/** A route whose one interceptor is {@link Authentication}. */
export interface GuardedRoute extends Route {
  readonly authenticators: readonly Node[];
  readonly allowsAnonymous: boolean;
  /** The other interceptors. They may inject the principal, so they are not even built before it is known. */
  readonly behindGuard: readonly Node[];
}

/** The outermost step of a call, in an app that has an authenticator. */
@singleton()
export class Authentication implements ServerInterceptor {
  async *intercept(requests: AsyncIterable<Message>, context: CallContext, next: Next): AsyncIterable<Message> {
    const call = context as ServerCall;
    const route = call.route as GuardedRoute;
    try {
      setPrincipal(call, await identify(call, route.authenticators));
    } catch (error) {
      // A caller whose token has expired must still reach the method that renews it.
      if (!(route.allowsAnonymous && isRefusal(error))) throw error;
    }
    if (call.abortReason) throw call.abortReason;
    const found = inOrder(route.behindGuard, (node) => call.resolve(node));
    const interceptors = (Pending.is(found) ? (await found.boxed)[0] : found) as ServerInterceptor[];
    yield* runInterceptors(interceptors, requests, call, next);
  }
}

async function identify(call: ServerCall, authenticators: readonly Node[]): Promise<Principal> {
  const credentials = credentialsOf(call);
  for (const node of authenticators) {
    const found = call.resolve(node);
    const authenticator = (Pending.is(found) ? (await found.boxed)[0] : found) as Authenticator;
    const principal = await authenticator.authenticate(credentials, call);
    if (!principal) continue;
    if (typeof principal.id === 'string' && principal.id !== '') return principal;
    throw new TypeError(`${node.name}.authenticate must return a principal whose id is a string, or undefined.`);
  }
  throw noCredentials();
}

function isRefusal(error: unknown): boolean {
  return error instanceof RpcError && error.code === Status.UNAUTHENTICATED && !downstreamOrigin(error);
}
