import type { Class, Token } from './token';
import type { Delayed } from './tsyringe-internals';

/** How long an instance lives: as long as the app, as long as one call, or as long as whatever it was made for. */
export type Scope = 'singleton' | 'call' | 'transient';

/** One entry of a factory's `inject` list. */
export type Dependency =
  Token | { readonly token: Token; readonly isOptional: true } | { readonly token: Token; readonly all: true };

export type Dependencies = readonly Dependency[];

/** Where a provider's instance comes from. */
export type Source =
  | { readonly kind: 'class'; readonly class: Class }
  | { readonly kind: 'factory'; readonly factory: (...args: unknown[]) => unknown; readonly inject: Dependencies }
  | { readonly kind: 'value'; readonly value: unknown }
  | { readonly kind: 'alias'; readonly target: Token; readonly delayed?: Delayed }
  /** Something that the scope knows and nobody builds, such as the call that it belongs to. */
  | { readonly kind: 'lookup'; readonly read: (scope: ScopeView) => unknown };

export interface ScopeView {
  readonly context: unknown;
  readonly graph: { all(token: Token): readonly unknown[] };
  get(token: Token): unknown;
  getAll(token: Token): unknown[];
}

/** What the container knows of a provider. */
export interface Recipe {
  readonly token: Token;
  readonly source: Source;
  readonly scope?: Scope;
  readonly dispose?: (instance: unknown) => unknown;
  /** tsyringe's ResolutionScoped: a transient that everything built by one look-up shares. */
  readonly perResolution?: boolean;
  /** Supplied by the token's own class, as for stubs and config. */
  readonly isDefault?: boolean;
}

export function isRecipe(value: unknown): value is Recipe {
  return typeof value === 'object' && value !== null && 'token' in value && 'source' in value;
}
