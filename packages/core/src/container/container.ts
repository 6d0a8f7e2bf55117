import { captiveDependencies } from './captive-dependencies';
import { Graph } from './graph';
import { type Detach, Injector } from './injector';
import type { Node } from './node';
import { Pending } from './pending';
import { type Problem, StartError, messageOf } from './problem';
import { type Providers, provide } from './provider';
import { Registry } from './registry';
import { type Token, type TokenValue, tokenName } from './token';

/** One app's graph and singletons. The framework's own providers inject it to look things up at run time. */
export class Container {
  readonly graph: Graph;
  readonly singletons: Injector;
  private readonly registry: Registry;

  constructor(
    readonly providers: Providers,
    overrides: Providers,
    private readonly builtIns: Providers,
    detach?: Detach,
  ) {
    this.registry = new Registry(providers, overrides, [provide(Container, { useValue: this }), builtIns]);
    this.graph = new Graph(this.registry);
    this.singletons = new Injector(this.graph, undefined, undefined, detach);
  }

  /** Everything that would stop the app from starting. Builds nothing. */
  async check(): Promise<Problem[]> {
    const found: Problem[] = [];
    // A check may add nodes, which this loop then reaches too.
    for (const node of this.graph.nodes) {
      if (node.traits?.check) found.push(...(await this.checkNode(node)));
    }
    const { registry, graph } = this;
    const wiring = [...registry.problems, ...graph.problems, ...captiveDependencies(graph.nodes)];
    return [
      ...distinct([...wiring, ...this.unmatchedOverrides()], ({ message, path }) => JSON.stringify([message, path])),
      // Several providers may read one bad setting.
      ...distinct(found, ({ message }) => message),
    ];
  }

  /** Builds and starts the singletons, dependencies first, until done or until `isWanted` turns false. */
  async start(isWanted: () => boolean): Promise<void> {
    const singletons = this.graph.nodes.filter((node) => node.scope === 'singleton');
    this.singletons.isStarting = true;
    for (const node of [...singletons.filter((n) => !n.startsLast), ...singletons.filter((n) => n.startsLast)]) {
      if (!isWanted()) break;
      try {
        const value = this.singletons.resolve(node);
        if (Pending.is(value)) await value.boxed;
      } catch (cause) {
        throw cause instanceof StartError ? cause : failedToStart(node, cause);
      }
    }
    this.singletons.isStarting = false;
  }

  /** A scope for one call. `context` is what its lookup providers read. */
  openScope(context: unknown): Injector {
    return new Injector(this.graph, this.singletons, context);
  }

  private checkNode(node: Node): readonly Problem[] | Promise<readonly Problem[]> {
    const { graph } = this;
    const valueOf = <K extends Token>(token: K): TokenValue<K> => {
      const { source } = graph.one(token).provider;
      if (source.kind !== 'value') throw new Error(`${tokenName(token)} must be provided with useValue.`);
      return source.value as TokenValue<K>;
    };
    return node.traits?.check?.({ token: node.token, node, path: node.path, graph, valueOf }) ?? [];
  }

  private unmatchedOverrides(): Problem[] {
    const { registry } = this;
    const unused = [...registry.overrides.keys()].filter(
      (token) => !this.graph.mentions(token) && !registry.replacedClasses.has(token),
    );
    if (unused.length === 0) return [];
    // One override may have cut off the only route to another, and that is no mistake.
    const original = new Graph(new Registry(this.providers, [], this.builtIns));
    const classes = new Set<Token | false>(
      original.nodes.map(({ provider: { source } }) => source.kind === 'class' && source.class),
    );
    return unused
      .filter((token) => !original.mentions(token) && !classes.has(token))
      .map((token) => ({
        message: `The override of ${tokenName(token)} matches nothing in the app`,
        fix: 'Override the very token that the app injects. If the app only asks for it with get(), list it in the providers.',
      }));
  }
}

function distinct(problems: readonly Problem[], keyOf: (problem: Problem) => string): Problem[] {
  const byKey = new Map<string, Problem>();
  for (const problem of problems) if (!byKey.has(keyOf(problem))) byKey.set(keyOf(problem), problem);
  return [...byKey.values()];
}

function failedToStart(node: Node, cause: unknown): StartError {
  const message = `${node.name} failed to start: ${messageOf(cause)}`;
  const fix = "This error's cause is the original one. What had started has been stopped again.";
  return new StartError([{ message, path: node.path, fix }], { cause });
}
