import { ChannelCredentials } from '@grpc/grpc-js';
import type { ChannelProfile } from './channel-profile';
import { grpcOptions } from './settings/grpc-options';
import { type ParsedTarget, parseTarget } from './settings/target';
import type { ConnectionPlan } from './transport/connection';
import { ConnectionPool } from './transport/connection-pool';
import type { Connector, Destination } from './transport/connector';
import { IN_PROCESS } from './transport/in-process';
import type { PoolGroup } from './transport/pool-group';

export const DEFAULT_CONNECT_TIMEOUT_MS = 10_000;

// Never dialled: it stands in where the connector makes the sockets.
const NOWHERE: ParsedTarget = { uri: 'unix:in-memory', isLocal: true, isPlural: false };

/** One target with one profile. It costs next to nothing while it has no connection, and is usable until the app stops. */
export class ManagedChannel {
  readonly pool: ConnectionPool;
  /** As errors name it. */
  readonly label: string;

  constructor(
    readonly destination: Destination,
    readonly profile: ChannelProfile,
    private readonly connector: Connector,
    group: PoolGroup,
  ) {
    const { channel, target = 'in memory', isRuntime } = destination;
    const { maxConnections = 16, idleTimeoutMs = 180_000 } = profile.settings;
    this.label = isRuntime ? `target ${target} (channel "${channel}")` : `channel "${channel}" (${target})`;
    this.pool = new ConnectionPool({ maxConnections, idleTimeoutMs, plan: () => this.plan() }, group);
  }

  private plan(): ConnectionPlan {
    const { profile, destination } = this;
    const { connectTimeoutMs = DEFAULT_CONNECT_TIMEOUT_MS } = profile.settings;
    const dial =
      this.connector.redirect(destination) ?? (destination.target === IN_PROCESS ? profile.inProcess : undefined);
    if (!dial && destination.target === undefined)
      throw new Error(`channels.${destination.channel}.target is not set.`);
    const target = dial ? NOWHERE : parseTarget(destination.target!);
    const isSecure = !dial && usesTls(profile.settings.tls, destination.target!);
    return {
      uri: target.uri,
      grpcOptions: { ...(dial && { 'grpc.default_authority': 'localhost' }), ...grpcOptions(profile.settings, target) },
      credentials: () =>
        isSecure
          ? ChannelCredentials.createFromSecureContext(profile.tls.current().context)
          : ChannelCredentials.createInsecure(),
      connectTimeoutMs,
      dial,
    };
  }

  /** Whether a token may go this way. A channel that exists only in memory has nobody listening in. */
  get carriesTokens(): boolean {
    const { target } = this.destination;
    const { tls, allowPlaintextToken = false } = this.profile.settings;
    return (this.#carriesTokens ??=
      allowPlaintextToken || target === undefined || target === IN_PROCESS || usesTls(tls, target));
  }

  #carriesTokens: boolean | undefined;
}

export function usesTls(tls: unknown, target: string): boolean {
  return tls === undefined ? !parseTarget(target).isLocal : tls !== false;
}
