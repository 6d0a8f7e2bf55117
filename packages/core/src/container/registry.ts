import { decoratorProviders } from './tsyringe-providers';
import { type InjectionToken, container } from 'tsyringe';
import type { Problem } from './problem';
import { type Provider, type Providers, isProvider } from './provider';
import { type Class, type Token, tokenName } from './token';
import { defaultProviderOf } from './traits';

/** Says which providers an app has for a token: an override, else those listed, else what the class declares. */
export class Registry {
  readonly problems: Problem[] = [];
  readonly listed = new Set<Token>();
  readonly overrides = new Map<Token, Provider>();
  private readonly registrations = container.createChildContainer();

  constructor(providers: Providers, overrides: Providers, builtIns: Providers) {
    // A child starts with copies of the global per-call registrations, which would pass for listed ones.
    this.registrations.reset();
    const entries = [...new Set([...this.flatten(builtIns, 'built-ins'), ...this.flatten(providers, 'providers')])];
    const provided = new Set(entries.filter(isProvider).map((provider) => provider.token));
    for (const entry of entries) {
      if (isProvider(entry)) this.register(entry);
      else if (!provided.has(entry)) this.listClass(entry);
    }
    for (const entry of this.flatten(overrides, 'overrides')) {
      if (isProvider(entry)) this.overrides.set(entry.token, entry);
      else this.problems.push(bareOverride(entry));
    }
  }

  providersOf(token: Token): readonly Provider[] {
    const originals = this.listed.has(token)
      ? this.registrations.resolveAll<Provider>(token as InjectionToken)
      : declaredProviders(token);
    const override = this.overrides.get(token);
    if (override) return [withScope(override, originals.at(-1))];
    return originals.map((provider) => this.redirected(provider) ?? withScope(provider));
  }

  /** `useClass: X` stands for X itself when X is overridden, or is a stub or config, which `new` cannot make. */
  private redirected({ token, source }: Provider): Provider | undefined {
    if (source.kind !== 'class' || source.class === token) return undefined;
    if (!this.overrides.has(source.class) && !defaultProviderOf(source.class)) return undefined;
    return { token, source: { kind: 'alias', target: source.class }, scope: 'transient' };
  }

  private listClass(target: Class): void {
    const declared = declaredProviders(target);
    if (declared.length === 0) this.register({ token: target, source: { kind: 'class', class: target } });
    for (const provider of declared) this.register(provider);
  }

  private register(provider: Provider): void {
    this.listed.add(provider.token);
    this.registrations.register(provider.token as InjectionToken, { useValue: provider });
  }

  /** A module that two others include counts once. */
  private flatten(list: Providers, where: string): (Class | Provider)[] {
    const found = new Set<Class | Provider>();
    const visit = (entry: unknown, position: string): void => {
      if (Array.isArray(entry)) entry.forEach((inner, index) => visit(inner, `${position}[${index}]`));
      else if (typeof entry === 'function' || isProvider(entry)) found.add(entry as Class | Provider);
      else this.problems.push(notAProvider(entry, position));
    };
    visit(list, where);
    return [...found];
  }
}

function declaredProviders(token: Token): Provider[] {
  const builtIn = defaultProviderOf(token);
  return builtIn ? [{ ...builtIn, isDefault: true }] : decoratorProviders(token);
}

function withScope(provider: Provider, replaced?: Provider): Provider {
  if (provider.scope) return provider;
  const { source } = provider;
  if (source.kind === 'value') return { ...provider, scope: 'singleton' };
  // An alias has no lifetime of its own: it is whatever its target is at that moment.
  if (source.kind === 'alias') return { ...provider, scope: 'transient' };
  if (source.kind === 'class' && decoratorProviders(source.class).at(-1)?.scope === 'call') {
    return { ...provider, scope: 'call' };
  }
  return { ...provider, scope: replaced ? withScope(replaced).scope : 'singleton' };
}

function notAProvider(entry: unknown, position: string): Problem {
  return {
    message: `${position} is ${entry === undefined || entry === null ? String(entry) : `a plain ${typeof entry}`}`,
    fix:
      entry === undefined
        ? 'Check its import: a circular import leaves a class undefined.'
        : 'List a class, provide(token, { ... }), or an array of them.',
  };
}

function bareOverride(entry: Class): Problem {
  const name = tokenName(entry);
  return {
    message: `The override ${name} does not say what it replaces`,
    fix: `Write provide(Original, { useClass: ${name} }).`,
  };
}
