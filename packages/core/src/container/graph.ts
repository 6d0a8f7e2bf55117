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
    return this.nodesByToken.get(token) ?? this.planLate(token);
  }

  one(token: Token): Node {
    const node = this.all(token).at(-1);
    if (!node) throw new Error(formatProblems([missingProvider(token)]));
    return node;
  }

  private planLate(token: Token): readonly Node[] {
    if (!isToken(token)) throw new TypeError(`A token is a class, a string or a symbol, and this is ${typeof token}.`);
    const [knownNodes, knownTokens, knownProblems] = [this.nodes.length, this.nodesByToken.size, this.problems.length];
    const nodes = this.nodesOf(token);
    this.plan(nodes);
    const problems = [...this.problems.splice(knownProblems), ...captiveDependencies(this.nodes.slice(knownNodes))];
    if (problems.length === 0) return nodes;
    // Nothing broken may stay behind, or asking again would try to build it.
    this.nodes.length = knownNodes;
    for (const added of [...this.nodesByToken.keys()].slice(knownTokens)) this.nodesByToken.delete(added);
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
      const waiting: Node[] = [];
      for (const { nodes, delayed, transformer } of node.edges) {
        (delayed ? roots : waiting).push(...nodes);
        if (transformer) waiting.push(transformer);
      }
      stack.push({ node, waiting: waiting.reverse() });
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
    for (const need of needsOf(node.provider.source)) {
      if ('reason' in need) this.problems.push(unreadableParameter(node, need));
      else node.edges.push(this.edgeFor(need, node));
    }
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
