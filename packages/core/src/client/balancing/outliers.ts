import { Status } from '../../rpc/status';
import type { OutlierDetectionSettings } from '../settings/channel-settings';
import type { Ending } from '../transport/ending';

const SERVER_FAULTS = ['UNAVAILABLE', 'INTERNAL', 'UNKNOWN', 'DATA_LOSS'] as const;

/**
 * Takes replicas that keep failing out of a channel's rotation for a while, on all its connections. grpc-js's own
 * detection would also count what is the caller's fault, such as NOT_FOUND.
 */
export class Outliers {
  /** Failures in a row. */
  private readonly failures = new Map<string, number>();
  /** When each replica that is out comes back. */
  private readonly out = new Map<string, number>();
  private readonly codes: ReadonlySet<Status>;

  constructor(private readonly settings: OutlierDetectionSettings) {
    this.codes = new Set((settings.codes ?? SERVER_FAULTS).map((name) => Status[name]));
  }

  /** All of them, if none would be left. */
  without(addresses: readonly string[]): readonly string[] {
    if (this.out.size === 0) return addresses;
    const now = performance.now();
    for (const [address, until] of this.out) if (until <= now) this.out.delete(address);
    const rest = addresses.filter((address) => !this.out.has(address));
    return rest.length > 0 ? rest : addresses;
  }

  record(address: string, code: Status, ending: Ending | undefined, rotation: readonly string[]): void {
    // A lost connection takes a replica out by itself, and only until it is back.
    if (ending === 'lost' || this.out.has(address)) return;
    const isOurs = ending === 'local';
    if (!this.codes.has(code)) return void (isOurs || this.failures.delete(address));
    if (isOurs && code !== Status.DEADLINE_EXCEEDED) return;
    const { consecutiveFailures = 5, ejectionMs = 30_000, maxEjectedPercent = 50 } = this.settings;
    const failures = (this.failures.get(address) ?? 0) + 1;
    this.failures.set(address, failures);
    const replicas = new Set(rotation);
    for (const known of this.failures.keys()) if (!replicas.has(known)) this.failures.delete(known);
    if (failures < consecutiveFailures) return;
    const ejected = [...this.out.keys()].filter((known) => replicas.has(known)).length;
    const most = Math.min(replicas.size - 1, Math.max(1, Math.floor((replicas.size * maxEjectedPercent) / 100)));
    if (ejected >= most) return;
    this.failures.delete(address);
    this.out.set(address, performance.now() + ejectionMs);
  }
}
