import { RpcError, Status } from '@grpc-di/core';
import { type ActiveCall, type Node, Pending, downstreamOrigin } from '@grpc-di/core/internal';
import type { RouteAuthentication } from '../call/route';
import type { ServerCall } from '../call/server-call';
import type { Authenticator } from './authenticator';
import { credentialsOf } from './credentials';
import { type Principal, noCredentials, setPrincipal } from './principal';

/** The first step of a call, in an app that has an authenticator. */
export class Authentication implements RouteAuthentication {
  constructor(
    private readonly authenticators: readonly Node[],
    readonly allowsAnonymous: boolean,
  ) {}

  async authenticate(active: ActiveCall): Promise<void> {
    const call = active as ServerCall;
    try {
      const credentials = credentialsOf(call);
      let principal: Principal | undefined;
      for (const node of this.authenticators) {
        const found = call.resolve(node);
        const authenticator = (Pending.is(found) ? (await found.boxed)[0] : found) as Authenticator;
        principal = await authenticator.authenticate(credentials, call);
        if (!principal) continue;
        if (typeof principal.id === 'string' && principal.id !== '') break;
        throw new TypeError(`${node.name}.authenticate must return a principal whose id is a string, or undefined.`);
      }
      if (!principal) throw noCredentials();
      setPrincipal(call, principal);
    } catch (error) {
      // A caller whose token has expired must still reach the method that renews it.
      if (!(this.allowsAnonymous && isRefusal(error))) throw error;
    }
    if (call.abortReason) throw call.abortReason;
  }
}

function isRefusal(error: unknown): boolean {
  return error instanceof RpcError && error.code === Status.UNAUTHENTICATED && !downstreamOrigin(error);
}
