import { type RpcNames, rpcNamesOf } from './hooks';
import type { Recipe, Scope } from './recipe';
import { type Token, tokenName } from './token';
import { type Traits, traitsOf } from './traits';
import type { Delayed } from './tsyringe-internals';

/** What one parameter of a constructor or factory asks for. */
export interface Need {
  /** Absent for a parameter that is left to its default value. */
  readonly token?: Token;
  readonly all?: boolean;
  readonly optional?: boolean;
  /** tsyringe's `delay()`: the parameter gets a proxy, so it may close a cycle. */
  readonly delayed?: Delayed;
  /** tsyringe's `@injectWithTransform`. */
  readonly transform?: { readonly token: Token; readonly args: readonly unknown[] };
}

export interface Edge extends Need {
  readonly nodes: readonly Node[];
  readonly transformer?: Node;
}

/** One provider in one app's graph. */
export class Node {
  readonly token: Token;
  readonly scope: Scope;
  readonly traits: Traits | undefined;
  readonly rpcNames: RpcNames;
  /** One for each parameter, in order. */
  edges: readonly Edge[] = [];
  /** What must exist before it can be made, in order. */
  inputs: readonly Node[] = [];
  /** Whether each parameter simply takes one input. */
  takesInputsAsTheyAre = true;
  /** What it looks up at run time, and so neither holds nor waits for. */
  readonly uses = new Set<Node>();
  /** The first provider found to need this one, for the path in an error. */
  neededBy: Node | undefined;
  state: 'new' | 'visiting' | 'planned' = 'new';
  startsLast = false;
  /** Whether anything below it is ResolutionScoped. */
  sharesTransients = false;

  constructor(readonly provider: Recipe) {
    const { token, source, scope = 'singleton', isDefault } = provider;
    this.token = token;
    this.scope = scope;
    this.rpcNames = rpcNamesOf(token);
    this.traits = source.kind === 'class' ? traitsOf(source.class) : isDefault ? traitsOf(token) : undefined;
  }

  connect(edges: readonly Edge[]): void {
    this.edges = edges;
    this.inputs = edges.flatMap(({ nodes, delayed, transformer }) => [
      ...(delayed ? [] : nodes),
      ...(transformer ? [transformer] : []),
    ]);
    this.takesInputsAsTheyAre = edges.every(
      ({ nodes, all, delayed, transformer }) => nodes.length === 1 && !all && !delayed && !transformer,
    );
  }

  /** Its instance is `undefined`. Throws if its traits allow that only where `dependent` takes it as optional. */
  assertMayBeAbsent(dependent?: Node): void {
    if (!this.traits?.whenAbsent || dependent?.takesAsOptional(this)) return;
    throw this.traits.whenAbsent();
  }

  private takesAsOptional(input: Node): boolean {
    return this.edges.every(({ nodes, optional }) => optional || !nodes.includes(input));
  }

  get name(): string {
    const { source } = this.provider;
    return tokenName(source.kind === 'class' && source.class.name ? source.class : this.token);
  }

  /** The names of the providers that lead here, outermost first. */
  get path(): string[] {
    return this.chain.map((node) => node.name);
  }

  get chain(): Node[] {
    const chain: Node[] = [this];
    for (let node = this.neededBy; node; node = node.neededBy) chain.push(node);
    return chain.reverse();
  }

  /** Everything that an instance holds. */
  get dependencies(): Node[] {
    return this.edges.flatMap(({ nodes, transformer }) => (transformer ? [...nodes, transformer] : nodes));
  }
}
