import { captiveDependencies } from './captive-dependencies';
import { needsOf } from './needs';
import { type Edge, type Need, Node } from './node';
import { type Problem, formatProblems } from './problem';
import type { Registry } from './registry';
import { type Token, isToken, tokenName } from './token';
import { unreadableParameter } from './unreadable-parameter';

/** Who needs whom in one app. Planning builds nothing, and collects problems instead of stopping at the first. */
export class Graph {
  /** Dependencies come before their dependents. */
  readonly nodes: Node[] = [];
  readonly problems: Problem[] = [];
  private readonly nodesByToken = new Map<Token, readonly Node[]>();

  constructor(private readonly registry: Registry) {
    for (const token of registry.listed) this.plan(this.nodesOf(token));
  }

  /** Whether anything lists, needs or uses the token. */
  mentions(token: Token): boolean {
    return this.nodesByToken.has(token);
  }

  isOverridden(token: Token): boolean {
    return this.registry.overrides.has(token);
  }

  /** Adds every provider of a token as something that `user` looks up at run time. There may be none. */
  useAll(token: Token, user: Node): readonly Node[] {
    const nodes = this.nodesOf(token);
    for (const node of nodes) {
      if (node.state === 'new') node.neededBy = user;
      user.uses.add(node);
    }
    this.plan(nodes);
    return nodes;
  }

  /** Like {@link useAll} for a token that must have a provider. */
  use(token: Token, user: Node): Node | undefined {
    const node = this.useAll(token, user).at(-1);
    if (!node) this.problems.push(missingProvider(token, user));
    return node;
  }

  /** The providers of a token at run time. One that nothing mentioned at start is planned now, or refused. */
  all(token: Token): readonly Node[] {
    const nodes = this.lateNodesOf(token);
    if (nodes.some((node) => node.state === 'new')) this.planLate(token, nodes);
    return nodes;
  }

  /** The last provider of a token, which is the one that counts. */
  one(token: Token): Node {
    const node = this.lateNodesOf(token).at(-1);
    if (!node) throw new Error(formatProblems([missingProvider(token)]));
    if (node.state === 'new') this.planLate(token, [node]);
    return node;
  }

  private lateNodesOf(token: Token): readonly Node[] {
    const known = this.nodesByToken.get(token);
    if (known) return known;
    if (!isToken(token)) throw new TypeError(`A token is a class, a string or a symbol, and this is ${typeof token}.`);
    // A miss is not remembered, or tokens made from requests would fill the memory.
    return this.registry.providersOf(token).length > 0 ? this.nodesOf(token) : [];
  }

  private planLate(token: Token, nodes: readonly Node[]): void {
    const [knownNodes, knownProblems] = [this.nodes.length, this.problems.length];
    this.plan(nodes);
    const captives = captiveDependencies(this.nodes.slice(knownNodes), this.nodes);
    const problems = [...this.problems.splice(knownProblems), ...captives];
    if (problems.length === 0) return;
    // Nothing broken may stay planned, or asking again would try to build it.
    for (const node of this.nodes.splice(knownNodes)) [node.state, node.neededBy] = ['new', undefined];
    throw new Error(`Cannot get ${tokenName(token)}\n\n${formatProblems(problems)}`);
  }

  private nodesOf(token: Token): readonly Node[] {
    let nodes = this.nodesByToken.get(token);
    if (!nodes) {
      nodes = this.registry.providersOf(token).map((provider) => new Node(provider));
      this.nodesByToken.set(token, nodes);
    }
    return nodes;
  }

  /** Depth first, on a stack of its own, so that a long chain cannot overflow the real one. */
  private plan(start: readonly Node[]): void {
    const roots = [...start];
    const stack: { node: Node; waiting: Node[] }[] = [];
    const enter = (node: Node): void => {
      node.state = 'visiting';
      this.connect(node);
      for (const { nodes, delayed } of node.edges) if (delayed) roots.push(...nodes);
      stack.push({ node, waiting: node.inputs.toReversed() });
    };
    for (const root of roots) {
      if (root.state === 'new') enter(root);
      for (let top = stack.at(-1); top; top = stack.at(-1)) {
        const next = top.waiting.pop();
        if (!next) {
          stack.pop();
          this.finish(top.node);
        } else if (next.state === 'new') {
          next.neededBy = top.node;
          enter(next);
        } else if (next.state === 'visiting') {
          this.problems.push(cycle(top.node, next));
        }
      }
    }
  }

  private connect(node: Node): void {
    const edges: Edge[] = [];
    for (const need of needsOf(node.provider.source)) {
      if ('reason' in need) this.problems.push(unreadableParameter(node, need));
      else edges.push(this.edgeFor(need, node));
    }
    node.connect(edges);
  }

  private edgeFor(need: Need, dependent: Node): Edge {
    const find = (token: Token, optional = false): readonly Node[] => {
      const nodes = this.nodesOf(token);
      if (nodes.length === 0 && !optional) this.problems.push(missingProvider(token, dependent));
      return nodes;
    };
    const { token, all, optional, delayed, transform } = need;
    const nodes = token === undefined ? [] : find(token, optional);
    const transformer = transform && find(transform.token).at(-1);
    return { token, all, optional, delayed, transform, nodes: all ? nodes : nodes.slice(-1), transformer };
  }

  private finish(node: Node): void {
    const { dependencies } = node;
    node.state = 'planned';
    node.startsLast = node.traits?.startsLast ?? dependencies.some((dependency) => dependency.startsLast);
    node.sharesTransients = dependencies.some((below) => below.sharesTransients || below.provider.perResolution);
    this.nodes.push(node);
  }
}

function missingProvider(token: Token, dependent?: Node): Problem {
  const name = tokenName(token);
  return {
    message: `${name} has no provider${dependent ? `, and ${dependent.name} needs it` : ''}`,
    path: [...(dependent?.path ?? []), name],
    fix:
      typeof token === 'function'
        ? `Decorate ${name} with @singleton() or @callScoped(), or add provide(${name}, { ... }) to the providers.`
        : `Add provide(${name}, { ... }) to the providers.`,
  };
}

function cycle(last: Node, first: Node): Problem {
  const { chain } = last;
  return {
    message: `${first.name} depends on itself${last === first ? '' : `, through ${last.name}`}`,
    path: [...chain.slice(chain.indexOf(first)), first].map((node) => node.name),
    fix: 'Break the cycle: move what both need into a third provider.',
  };
}
