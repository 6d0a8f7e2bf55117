import { type CleanupReporter, Cleanups } from './cleanups';
import type { Graph } from './graph';
import { hooksOf, isPromiseLike } from './hooks';
import type { Edge, Node } from './node';
import { Pending, inOrder, whenReady } from './pending';
import type { ScopeView } from './provider';
import type { Token, TokenValue } from './token';

type Instances = Map<Node, unknown>;

/** The instances of one scope: the app's, or a call's, which has the app's as its parent. */
export class Injector implements ScopeView {
  private instances: Instances | undefined;
  private stops: Cleanups | undefined;
  private disposers: Cleanups | undefined;
  /** Set once disposal has begun. */
  private reportLate: CleanupReporter | undefined;
  /** What some scope will dispose, so that a factory which hands an instance on does not get it disposed twice. */
  private readonly managed: WeakSet<object>;

  constructor(
    readonly graph: Graph,
    private readonly parent?: Injector,
    readonly context: unknown = undefined,
  ) {
    this.managed = parent?.managed ?? new WeakSet();
  }

  get<K extends Token>(token: K): TokenValue<K> {
    return this.now(this.graph.one(token)) as TokenValue<K>;
  }

  getAll<K extends Token>(token: K): TokenValue<K>[] {
    return this.graph.all(token).map((node) => this.now(node) as TokenValue<K>);
  }

  async getAsync<K extends Token>(token: K): Promise<TokenValue<K>> {
    const value = this.resolve(this.graph.one(token));
    return (value instanceof Pending ? (await value.boxed)[0] : value) as TokenValue<K>;
  }

  /** A node's instance, or a {@link Pending} for it. An error from user code passes through as it was thrown. */
  resolve(node: Node, resolution?: Instances): unknown {
    if (node.scope === 'transient') {
      if (!node.provider.perResolution || !resolution) return this.build(node, resolution);
      if (!resolution.has(node)) resolution.set(node, this.build(node, resolution));
      return resolution.get(node);
    }
    if (node.scope === 'singleton' && this.parent) return this.parent.resolve(node);
    if (node.scope === 'call' && !this.parent) {
      throw new Error(`${node.name} exists only during a call. Use call.get() in a handler, or app.runInScope().`);
    }
    const instances = (this.instances ??= new Map());
    const known: unknown = instances.get(node);
    if (known !== undefined || instances.has(node)) return known;
    let value = this.build(node, resolution);
    if (value instanceof Pending) value = value.map((ready) => (instances.set(node, ready), ready));
    // A singleton is there already if its onStart is still running.
    if (!instances.has(node)) instances.set(node, value);
    return value;
  }

  /** Runs the `onStop` hooks, dependents first. Everything stays usable meanwhile. */
  stop(report: CleanupReporter): Promise<void> | undefined {
    return this.stops?.run(report);
  }

  /** Stops and then disposes what this scope made, once. Returns a promise only if a hook did. */
  close(report: CleanupReporter): Promise<void> | undefined {
    const stopping = this.stop(report);
    if (stopping) return stopping.then(() => this.close(report));
    if (this.reportLate) return undefined;
    this.reportLate = report;
    const disposing = this.disposers?.run(report);
    if (disposing) return disposing.then(() => void (this.instances = undefined));
    this.instances = undefined;
    return undefined;
  }

  private now(node: Node): unknown {
    const value = this.resolve(node);
    if (!(value instanceof Pending)) return value;
    const fix = node.scope === 'singleton' ? 'List it in the providers' : 'Use await call.getAsync()';
    throw new Error(`${node.name} is made asynchronously, and is not ready. ${fix}, or inject it.`);
  }

  private build(node: Node, outer: Instances | undefined): unknown {
    if (this.reportLate) throw this.ended(node);
    const resolution = outer ?? (node.sharesTransients ? new Map<Node, unknown>() : undefined);
    const args = inOrder(node.edges, (edge) => this.argument(edge, resolution));
    return args instanceof Pending ? args.map((ready) => this.create(node, ready as [])) : this.create(node, args);
  }

  private argument(edge: Edge, resolution: Instances | undefined): unknown {
    const { nodes, transformer } = edge;
    const [first] = nodes;
    let value: unknown;
    if (edge.all) value = inOrder(nodes, (node) => this.resolve(node, resolution));
    else if (first)
      value = edge.delayed ? edge.delayed.createProxy(() => this.now(first)) : this.resolve(first, resolution);
    if (!transformer) return value;
    return whenReady(value, (input) =>
      whenReady(this.resolve(transformer, resolution), (instance) =>
        (instance as { transform(...args: unknown[]): unknown }).transform(input, ...(edge.transform?.args ?? [])),
      ),
    );
  }

  private create(node: Node, args: unknown[]): unknown {
    const { source } = node.provider;
    switch (source.kind) {
      case 'class':
        return this.adopt(node, new source.class(...(args as never[])), true);
      case 'factory': {
        const made = source.factory(...args);
        if (!isPromiseLike(made)) return this.adopt(node, made, !args.includes(made));
        return Pending.of(made).map((ready) => this.adopt(node, ready, !args.includes(ready)));
      }
      case 'value':
        return this.adopt(node, source.value, false);
      case 'alias':
        return args[0];
      case 'lookup':
        return source.read(this);
    }
  }

  /** Takes charge of an instance's hooks, and starts it. */
  private adopt(node: Node, instance: unknown, isNew: boolean): unknown {
    const { dispose } = node.provider;
    let hooks = isNew ? hooksOf(instance) : undefined;
    if (hooks && this.managed.has(instance as object)) hooks = undefined;
    if (!hooks && !dispose) return instance;
    if (hooks) this.managed.add(instance as object);
    (this.disposers ??= new Cleanups()).add(node, () => {
      if (hooks) this.managed.delete(instance as object);
      return dispose ? dispose(instance) : hooks?.dispose?.call(instance);
    });
    if (this.reportLate) {
      // The scope ended while the factory was at work.
      void this.disposers.run(this.reportLate);
      throw this.ended(node);
    }
    if (!hooks) return instance;
    const { start, stop } = hooks;
    const started = (): unknown => {
      if (stop) (this.stops ??= new Cleanups()).add(node, () => stop.call(instance));
      return instance;
    };
    // Known before it has started, so that what its onStart looks up may depend on it without waiting forever.
    if (node.scope === 'singleton') this.instances?.set(node, instance);
    const starting = start?.call(instance);
    return isPromiseLike(starting) ? Pending.of(starting).map(started) : started();
  }

  private ended(node: Node): Error {
    return new Error(`Cannot get ${node.name}: ${this.parent ? 'its call has ended' : 'the app has stopped'}.`);
  }
}
