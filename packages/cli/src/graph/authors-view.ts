import type { Graph, Node } from '@grpc-di/core/internal';
import type { Framework } from './framework';

/** The part of a graph that its author knows: what was listed and what that leads to, without the plumbing. */
export class AuthorsView {
  readonly nodes: readonly Node[];

  constructor(
    graph: Graph,
    private readonly framework: Framework,
  ) {
    // A Set's loop also reaches what is added on the way.
    const shown = new Set(graph.nodes.filter((node) => this.isAuthors(node)));
    for (const node of shown) for (const other of [...this.needsOf(node), ...this.usesOf(node)]) shown.add(other);
    this.nodes = [...shown];
  }

  needsOf(node: Node): Node[] {
    return this.shownBelow(node, holderOf(node).dependencies);
  }

  usesOf(node: Node): Node[] {
    return this.shownBelow(node, [...node.uses]);
  }

  /** Whether the framework makes it, so that what it needs is not the author's business. */
  isFrameworks({ token, role, isListed, provider: { source, isDefault, everyMs } }: Node): boolean {
    const { publicTokens } = this.framework;
    if (source.kind === 'class') return publicTokens.has(source.class);
    if (role === 'wrapper') return false;
    return everyMs !== undefined || (publicTokens.has(token) && (isDefault === true || !isListed));
  }

  private shownBelow(node: Node, below: readonly Node[]): Node[] {
    if (!this.isFrameworks(node)) return below.filter((other) => !this.isPlumbing(other));
    return below.filter((other) => {
      const { source } = other.provider;
      return this.isAuthors(other) && !(source.kind === 'class' && this.framework.publicTokens.has(source.class));
    });
  }

  private isAuthors(node: Node): boolean {
    const isWritten = node.isListed || node.role === 'wrapper' || node.token === this.framework.backgroundToken;
    return isWritten && !this.isPlumbing(node);
  }

  /** Only the framework's classes can provide themselves, and users know those that are exported or that they declared. */
  private isPlumbing({ token, role, provider }: Node): boolean {
    const { core, publicTokens, internalTokens } = this.framework;
    if (role === 'pool' || internalTokens.has(token)) return true;
    return (
      provider.isDefault === true && !publicTokens.has(token) && !core.configPathOf(token) && !core.channelUseOf(token)
    );
  }
}

/** What a keyed provider injects is held by its pool, which the author never sees. */
export function holderOf(node: Node): Node {
  return node.role === 'keyed' ? node.inner! : node;
}
