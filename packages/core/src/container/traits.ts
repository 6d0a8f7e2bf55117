import type { Graph } from './graph';
import type { Node } from './node';
import type { Problem } from './problem';
import type { Provider } from './provider';
import type { Recipe } from './recipe';
import type { AbstractClass, Token, TokenValue } from './token';

export interface CheckContext {
  readonly token: Token;
  readonly node: Node;
  /** The names of the providers that lead here, outermost first. */
  readonly path: readonly string[];
  /** A check may add to the graph what its provider will look up later; see {@link Graph.use}. */
  readonly graph: Graph;
  /** The value of a `useValue` provider. Nothing else exists yet while the graph is checked. */
  valueOf<K extends Token>(token: K): TokenValue<K>;
}

/** What the framework's own classes tell the container about themselves and their subclasses. */
export interface Traits {
  /** Runs before anything is built, unless the provider was replaced. */
  check?(context: CheckContext): readonly Problem[] | Promise<readonly Problem[]>;
  /** What to log once the app has started, of wiring that is allowed but is most often a mistake. */
  warning?(graph: Graph, node: Node): string | undefined;
  /** For an instance that may be `undefined`: what to throw at all who do not ask for it as optional. */
  whenAbsent?(): Error;
  /** Starts after everything that does not depend on it, and so stops before it. */
  readonly startsLast?: boolean;
}

type DefaultProvider = (token: AbstractClass) => Recipe | undefined;

const TRAITS = Symbol('traits');
const DEFAULT_PROVIDER = Symbol('default provider');

/** Adds to those that the class inherits. */
export function defineTraits(base: AbstractClass, traits: Traits): void {
  Object.defineProperty(base, TRAITS, { value: { ...traitsOf(base), ...traits } });
}

export function traitsOf(token: Token): Traits | undefined {
  return (token as { [TRAITS]?: Traits })[TRAITS];
}

/** Provides a class and its subclasses when no provider is listed. `undefined` leaves a subclass an ordinary class. */
export function defineDefaultProvider<T>(
  base: AbstractClass<T>,
  providerFor: (token: AbstractClass<T>) => Provider | undefined,
): void {
  Object.defineProperty(base, DEFAULT_PROVIDER, { value: providerFor });
}

export function defaultProviderOf(token: Token): Recipe | undefined {
  return (token as { [DEFAULT_PROVIDER]?: DefaultProvider })[DEFAULT_PROVIDER]?.(token as AbstractClass);
}
