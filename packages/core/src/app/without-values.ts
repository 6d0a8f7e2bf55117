import type { ConfigSource } from '../config/config-source';

/** For checking the wiring alone: to the checks, every section is unreadable, and yet has no problem. */
export function withoutValues(source: ConfigSource): ConfigSource {
  const nothing = (): object => ({ problems: [] });
  return new Proxy(source, {
    get(target, name) {
      if (name === 'read' || name === 'readSync') return nothing;
      const member: unknown = Reflect.get(target, name);
      return typeof member === 'function' ? (member.bind(target) as unknown) : member;
    },
  });
}
