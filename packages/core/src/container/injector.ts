import { argumentsFor } from './arguments';
import { type CleanupReporter, Cleanups } from './cleanups';
import type { Graph } from './graph';
import { type Hooks, hooksOf, isObject, isPromiseLike } from './hooks';
import type { Node } from './node';
import { Pending } from './pending';
import type { ScopeView } from './recipe';
import type { Token, TokenValue } from './token';

type Instances = Map<Node, unknown>;

/** Runs work apart from whichever call asked for it. */
export type Detach = <T>(work: () => T) => T;

/** An instance on its way: its dependencies so far, and what waits for it. */
interface Frame {
  readonly node: Node;
  readonly values: unknown[];
  /** Where the instance will be kept; nowhere for a transient. */
  readonly store: Instances | undefined;
  /** The ResolutionScoped instances of this look-up. */
  readonly resolution: Instances | undefined;
  readonly dependent: Frame | undefined;
}

const MISSING = Symbol('missing');
const BUILDING = Symbol('building');

/**
 * The instances of one scope: the app's, or a call's, which has the app's as its parent. Every call comes through
 * here, so closures are kept to the methods that only asynchronous providers and hooks reach.
 */
export class Injector implements ScopeView {
  /** While the app starts, an `onStart` may look up what depends on its own instance, so that is not waited for. */
  isStarting = false;
  private instances: Instances | undefined;
  private stops: Cleanups | undefined;
  private disposers: Cleanups | undefined;
  /** Set once disposal has begun. */
  private reportLate: CleanupReporter | undefined;
  /** What has an owner already, so that a factory which hands it on does not get it started or disposed again. */
  private readonly owned: WeakSet<object>;

  constructor(
    readonly graph: Graph,
    private readonly parent?: Injector,
    readonly context: unknown = undefined,
    private readonly detach?: Detach,
  ) {
    this.owned = parent?.owned ?? new WeakSet();
    if (parent) return;
    for (const { provider } of graph.nodes) if (provider.source.kind === 'value') this.own(provider.source.value);
  }

  get<K extends Token>(token: K): TokenValue<K> {
    return this.now(this.graph.one(token)) as TokenValue<K>;
  }

  getAll<K extends Token>(token: K): TokenValue<K>[] {
    return this.graph.all(token).map((node) => this.now(node) as TokenValue<K>);
  }

  async getAsync<K extends Token>(token: K): Promise<TokenValue<K>> {
    const node = this.graph.one(token);
    const value = this.resolve(node);
    if (value === undefined) node.assertMayBeAbsent();
    return (Pending.is(value) ? (await value.boxed)[0] : value) as TokenValue<K>;
  }

  /** A node's instance, or a {@link Pending} for it. An error from user code passes through as it was thrown. */
  resolve(node: Node): unknown {
    const known = this.find(node, undefined);
    if (known !== MISSING) return known;
    const frame = this.open(node, undefined);
    return this.detach ? this.buildDetached(frame, this.detach) : this.build(frame);
  }

  /** A node's instance, which must be there without waiting. */
  now(node: Node): unknown {
    const value = this.resolve(node);
    if (value === undefined) node.assertMayBeAbsent();
    if (!Pending.is(value)) return value;
    const fix = node.scope === 'singleton' ? 'List it in the providers' : 'Use await call.getAsync()';
    throw new Error(`${node.name} is made asynchronously, and is not ready. ${fix}, or inject it.`);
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

  private find(node: Node, resolution: Instances | undefined): unknown {
    if (node.scope === 'singleton' && this.parent) return this.parent.resolve(node);
    const store = node.scope === 'transient' ? resolution : this.instances;
    const known = store?.get(node);
    if (known === BUILDING) {
      throw new Error(`${node.name} was asked for while it was being made. Ask later, outside constructors.`);
    }
    return known !== undefined || store?.has(node) ? known : MISSING;
  }

  private open(node: Node, dependent: Frame | undefined): Frame {
    if (node.scope === 'call' && !this.parent) {
      throw new Error(`${node.name} exists only during a call. Use call.get() in a handler, or app.runInScope().`);
    }
    if (this.reportLate) throw this.ended(node);
    const resolution = dependent?.resolution ?? (node.sharesTransients ? new Map<Node, unknown>() : undefined);
    let store: Instances | undefined;
    if (node.scope !== 'transient') store = this.instances ??= new Map();
    else if (node.provider.perResolution) store = resolution;
    store?.set(node, BUILDING);
    return { node, values: [], store, resolution, dependent };
  }

  /** Or the timers and stubs of a singleton that a call was first to ask for would carry that call for good. */
  private buildDetached(frame: Frame, detach: Detach): unknown {
    return detach(() => this.build(frame));
  }

  /** Depth first and in the order of the parameters. A loop, so that a long chain cannot overflow the stack. */
  private build(first: Frame): unknown {
    let frame = first;
    try {
      for (;;) {
        const { node, values } = frame;
        let value: unknown;
        if (values.length < node.inputs.length) {
          const input = node.inputs[values.length] as Node;
          value = this.find(input, frame.resolution);
          if (value === MISSING) {
            frame = this.open(input, frame);
            continue;
          }
        } else {
          value = this.create(node, node.takesInputsAsTheyAre ? values : argumentsFor(node, values, this));
          keep(frame, value);
          if (!frame.dependent) return value;
          frame = frame.dependent;
        }
        if (Pending.is(value)) return this.suspend(frame, value);
        if (value === undefined) frame.node.inputs[frame.values.length]?.assertMayBeAbsent(frame.node);
        frame.values.push(value);
      }
    } catch (error) {
      for (let failed: Frame | undefined = frame; failed; failed = failed.dependent) failed.store?.delete(failed.node);
      throw error;
    }
  }

  /** Makes each unfinished instance wait for the one below it. */
  private suspend(innermost: Frame, awaited: Pending): Pending {
    let pending = awaited;
    for (let frame: Frame | undefined = innermost; frame; frame = frame.dependent) {
      const { node, values, resolution } = frame;
      pending = pending.map((ready) => {
        if (this.reportLate) throw this.ended(node);
        values.push(ready);
        return this.build({ node, values, store: undefined, resolution, dependent: undefined });
      });
      keep(frame, pending);
    }
    return pending;
  }

  private create(node: Node, args: unknown[]): unknown {
    const { source } = node.provider;
    switch (source.kind) {
      case 'class':
        return this.adopt(node, new source.class(...(args as never[])), true);
      case 'factory': {
        const made = source.factory(...args);
        return isPromiseLike(made, node.rpcNames)
          ? this.adoptLater(node, made, args)
          : this.adopt(node, made, !args.includes(made));
      }
      case 'value':
        this.own(source.value);
        return this.adopt(node, source.value, false);
      case 'alias':
        return args[0];
      case 'lookup':
        return source.read(this);
    }
  }

  private adoptLater(node: Node, made: PromiseLike<unknown>, args: unknown[]): Pending {
    return Pending.of(made).map((ready) => this.adopt(node, ready, !args.includes(ready)));
  }

  private adopt(node: Node, instance: unknown, isNew: boolean): unknown {
    let hooks = isNew ? hooksOf(instance, node.rpcNames) : undefined;
    if (hooks && this.owned.has(instance as object)) hooks = undefined;
    return hooks || node.provider.dispose ? this.manage(node, instance, hooks) : instance;
  }

  /** Takes charge of an instance's hooks, and starts it. */
  private manage(node: Node, instance: unknown, hooks: Hooks | undefined): unknown {
    const { dispose } = node.provider;
    if (hooks) this.own(instance);
    this.undoLater('disposers', node, () => {
      // A pool may give the same object to a later call.
      if (hooks) this.owned.delete(instance as object);
      return dispose ? dispose(instance) : hooks?.dispose?.call(instance);
    });
    if (!hooks?.start && !hooks?.stop) return instance;
    const { start, stop } = hooks;
    const started = (): unknown => {
      if (stop) this.undoLater('stops', node, () => stop.call(instance));
      return instance;
    };
    if (this.isStarting && node.scope === 'singleton') this.instances?.set(node, instance);
    const starting = start?.call(instance);
    return isPromiseLike(starting) ? Pending.of(starting).map(started) : started();
  }

  private undoLater(phase: 'stops' | 'disposers', node: Node, undo: () => unknown): void {
    if (!this.reportLate) return (this[phase] ??= new Cleanups()).add(node, undo);
    // The scope ended while the factory or hook was at work. Its own list may be running, and must stay in order.
    const late = new Cleanups();
    late.add(node, undo);
    void late.run(this.reportLate);
    throw this.ended(node);
  }

  private own(instance: unknown): void {
    if (isObject(instance)) this.owned.add(instance);
  }

  private ended(node: Node): Error {
    return new Error(`Cannot get ${node.name}: ${this.parent ? 'its call has ended' : 'the app has stopped'}.`);
  }
}

function keep({ node, store }: Frame, value: unknown): void {
  if (store && Pending.is(value)) keepWhenReady(store, node, value);
  else store?.set(node, value);
}

/** A failure is forgotten, so that the next look-up tries again, as it does after a constructor has thrown. */
function keepWhenReady(store: Instances, node: Node, pending: Pending): void {
  if (store.get(node) === BUILDING) store.set(node, pending);
  pending.boxed.then(
    ([ready]) => store.set(node, ready),
    () => store.delete(node),
  );
}
