import { type ChannelOptions, experimental } from '@grpc/grpc-js';
import { LIST_SCHEME } from '../settings/target';

type Resolution = experimental.StatusOr<experimental.Endpoint[]>;

/** Resolves each address of a list by DNS, and reports them together. grpc-js's own lists take one IP family and no names. */
class ListResolver implements experimental.Resolver {
  private readonly members: experimental.Resolver[];
  private readonly results = new Map<number, Resolution>();

  constructor(target: experimental.GrpcUri, listener: experimental.ResolverListener, options: ChannelOptions) {
    this.members = target.path.split(',').map((path, index) => {
      const report = (result: Resolution): boolean => {
        // A name that stops resolving keeps its last addresses, as it would on its own.
        if (result.ok || !this.results.get(index)?.ok) this.results.set(index, result);
        if (this.results.size < this.members.length) return result.ok;
        const endpoints = [...this.results]
          .sort(([a], [b]) => a - b)
          .flatMap(([, known]) => (known.ok ? known.value : []));
        return listener(endpoints.length > 0 ? { ok: true, value: endpoints } : result, {}, null, '') && result.ok;
      };
      return experimental.createResolver({ scheme: 'dns', path }, report, options);
    });
  }

  static getDefaultAuthority(target: experimental.GrpcUri): string {
    return target.path.split(',')[0]!;
  }

  updateResolution(): void {
    for (const member of this.members) member.updateResolution();
  }

  destroy(): void {
    for (const member of this.members) member.destroy();
    this.results.clear();
  }
}

export function registerListResolver(): void {
  experimental.registerResolver(LIST_SCHEME, ListResolver);
}
