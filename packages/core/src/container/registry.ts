import { decoratorProviders } from './tsyringe-providers';
import { type InjectionToken, container } from 'tsyringe';
import type { Problem } from './problem';
import type { Providers } from './provider';
import { type Recipe, type Scope, isRecipe } from './recipe';
import { type Class, type Token, isClass, tokenName } from './token';
import { defaultProviderOf } from './traits';

/** Says which providers an app has for a token: an override, else those listed, else what the class declares. */
export class Registry {
  readonly problems: Problem[] = [];
  readonly listed = new Set<Token>();
  readonly overrides = new Map<Token, Recipe>();
  /** The overridden classes that have been met as another token's `useClass`. */
  readonly replacedClasses = new Set<Token>();
  private readonly registrations = container.createChildContainer();

  constructor(providers: Providers, overrides: Providers, builtIns: Providers) {
    // A child starts with copies of the global per-call registrations, which would pass for listed ones.
    this.registrations.reset();
    const entries = [...new Set([...this.flatten(builtIns, 'built-ins'), ...this.flatten(providers, 'providers')])];
    const provided = new Set(entries.filter(isRecipe).map((provider) => provider.token));
    for (const entry of entries) {
      if (isRecipe(entry)) this.register(entry);
      else if (provided.has(entry)) this.listed.add(entry);
      else this.listClass(entry);
    }
    for (const entry of this.flatten(overrides, 'overrides')) {
      if (isRecipe(entry)) this.overrides.set(entry.token, entry);
      else this.problems.push(bareOverride(entry));
    }
  }

  providersOf(token: Token): readonly Recipe[] {
    const originals = this.originalsOf(token);
    const override = this.overrides.get(token);
    if (override) return [withScope(buildable(override), this.scopeOf(originals.at(-1)))];
    return originals.map((provider) => this.withOverriddenClass(provider) ?? withScope(buildable(provider)));
  }

  private originalsOf(token: Token): readonly Recipe[] {
    return this.listed.has(token)
      ? this.registrations.resolveAll<Recipe>(token as InjectionToken)
      : declaredProviders(token);
  }

  /** An override of a class also takes its place wherever it is a `useClass`, in that provider's scope. */
  private withOverriddenClass(provider: Recipe): Recipe | undefined {
    const { token, source } = provider;
    const override = source.kind === 'class' ? this.overrides.get(source.class) : undefined;
    if (!override) return undefined;
    // There is only one of a value, and it must be disposed only once.
    if (override.source.kind === 'value') return withScope(alias(token, override.token));
    this.replacedClasses.add(override.token);
    return withScope(buildable({ ...override, token }), this.scopeOf(provider));
  }

  /** How long what a provider gives really lives, which for an alias is up to its target. */
  private scopeOf(first: Recipe | undefined): Scope | undefined {
    const seen = new Set<Token>();
    let provider = first && buildable(first);
    while (provider?.source.kind === 'alias' && !seen.has(provider.token)) {
      seen.add(provider.token);
      const target = this.originalsOf(provider.source.target).at(-1);
      provider = target && buildable(target);
    }
    return provider && withScope(provider).scope;
  }

  private listClass(target: Class): void {
    const declared = declaredProviders(target);
    if (declared.length === 0) this.register({ token: target, source: { kind: 'class', class: target } });
    for (const provider of declared) this.register(provider);
  }

  private register(provider: Recipe): void {
    this.listed.add(provider.token);
    this.registrations.register(provider.token as InjectionToken, { useValue: provider });
  }

  /** A module that two others include counts once. */
  private flatten(list: Providers, where: string): (Class | Recipe)[] {
    const found = new Set<Class | Recipe>();
    const modules = new Set<unknown>();
    const visit = (entry: unknown, position: string): void => {
      if (isClass(entry) || isRecipe(entry)) found.add(entry);
      else if (!Array.isArray(entry)) this.problems.push(notAProvider(entry, position));
      else if (!modules.has(entry)) {
        modules.add(entry);
        entry.forEach((inner, index) => visit(inner, `${position}[${index}]`));
      }
    };
    visit(list, where);
    return [...found];
  }
}

function declaredProviders(token: Token): Recipe[] {
  const builtIn = defaultProviderOf(token);
  return builtIn ? [{ ...builtIn, isDefault: true }] : decoratorProviders(token);
}

/** `new` cannot make a stub or a config, so `useClass` with one of those means what the class itself provides. */
function buildable(provider: Recipe): Recipe {
  const { token, source, scope, dispose } = provider;
  const builtIn = source.kind === 'class' && !provider.isDefault ? defaultProviderOf(source.class) : undefined;
  if (!builtIn) return provider;
  if (builtIn.token !== token) return alias(token, builtIn.token);
  return { ...builtIn, isDefault: true, scope: scope ?? builtIn.scope, dispose: dispose ?? builtIn.dispose };
}

function alias(token: Token, target: Token): Recipe {
  return { token, source: { kind: 'alias', target } };
}

function withScope(provider: Recipe, fallback: Scope = 'singleton'): Recipe {
  if (provider.scope) return provider;
  const { source } = provider;
  if (source.kind === 'value') return { ...provider, scope: 'singleton' };
  // An alias has no lifetime of its own: it is whatever its target is at that moment.
  if (source.kind === 'alias') return { ...provider, scope: 'transient' };
  if (source.kind === 'class' && decoratorProviders(source.class).at(-1)?.scope === 'call') {
    return { ...provider, scope: 'call' };
  }
  return { ...provider, scope: fallback };
}

function notAProvider(entry: unknown, position: string): Problem {
  const made = typeof entry === 'object' ? entry?.constructor?.name : undefined;
  if (made && made !== 'Object') {
    return {
      message: `${position} is an instance of ${made}`,
      fix: `List the class without new, or provide(${made}, { useValue }).`,
    };
  }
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
