import { type RpcNames, rpcNamesOf } from './hooks';
import type { Module } from './module';
import { type NodeTraits, traitsOf } from './node-traits';
import type { Need } from './parameters/need';
import type { Recipe, Scope } from './recipe';
import { type Token, tokenName } from './token';

/** A `wrap()`, or the two halves of `provideKeyed()`: what a call borrows, and the singleton that lends it. */
export type Role = 'wrapper' | 'keyed' | 'pool';

export interface Edge extends Need {
  readonly nodes: readonly Node[];
  readonly transformer?: Node;
}

/** One provider in one app's graph. */
export class Node {
  readonly token: Token;
  readonly scope: Scope;
  readonly traits: NodeTraits | undefined;
  readonly rpcNames: RpcNames;
  /** Whether the app's author has listed its token. */
  isListed = false;
  /** What other packages have noted on its entries in the list, such as the services that it serves. */
  notes: readonly object[] = [];
  /** One for each need, in order. */
  edges: readonly Edge[] = [];
  /** What must exist before it can be made, in order. */
  inputs: readonly Node[] = [];
  /** Whether each edge simply takes one input. */
  takesInputsAsTheyAre = true;
  /** Whether it is made with the object of `uses()`. */
  hasMembers = false;
  /** What it looks up at run time, and so neither holds nor waits for. */
  readonly uses = new Set<Node>();
  /** The first provider found to need this one, for the path in an error. */
  neededBy: Node | undefined;
  state: 'new' | 'visiting' | 'planned' = 'new';
  startsLast = false;
  /** Whether anything below it is ResolutionScoped. */
  sharesTransients = false;
  /** Whether a call or a job has asked for this singleton, which has a say in the order of the stop. */
  isUsedByCalls = false;

  constructor(
    readonly provider: Recipe,
    /** Where its dependencies are looked up. */
    readonly module: Module,
    readonly role?: Role,
    /** What a wrapper wraps, or the pool of a keyed node. It has the same token, and is the first edge. */
    readonly inner?: Node,
  ) {
    const { token, source, scope = 'singleton', isDefault } = provider;
    this.token = token;
    this.scope = scope;
    this.rpcNames = role === 'pool' ? undefined : rpcNamesOf(token);
    this.traits = source.kind === 'class' ? traitsOf(source.class) : isDefault ? traitsOf(token) : undefined;
  }

  connect(edges: readonly Edge[]): void {
    this.edges = edges;
    this.inputs = edges.flatMap(({ nodes, delayed, transformer }) => [
      ...(delayed ? [] : nodes),
      ...(transformer ? [transformer] : []),
    ]);
    this.hasMembers = edges.some(({ member }) => member !== undefined);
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
    const { source, name } = this.provider;
    return name ?? tokenName(source.kind === 'class' && source.class.name ? source.class : this.token);
  }

  /** The provider inside all wrappers. */
  get unwrapped(): Node {
    return this.role === 'wrapper' ? this.inner!.unwrapped : this;
  }

  /** The names of the providers that lead here, outermost first. */
  get path(): string[] {
    return namesOf(this.chain);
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

/** To its author, a keyed provider and its pool are one. */
export function namesOf(path: readonly Node[]): string[] {
  return path.filter((node) => node.role !== 'pool').map((node) => node.name);
}
