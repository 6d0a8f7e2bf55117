import type { Node } from '../node';

interface Transformer {
  transform(input: unknown, ...args: unknown[]): unknown;
}

/** Turns the instances of a node's `inputs` into its arguments. */
export function argumentsFor(node: Node, inputs: unknown[], scope: { now(node: Node): unknown }): unknown[] {
  const values = node.takesInputsAsTheyAre ? inputs : valuesOfEdges(node, inputs, scope);
  return node.hasMembers ? withMembersGathered(node, values) : values;
}

function valuesOfEdges(node: Node, inputs: readonly unknown[], scope: { now(node: Node): unknown }): unknown[] {
  let next = 0;
  return node.edges.map(({ nodes, all, delayed, transform, transformer }) => {
    const values = nodes.map((needed) => (delayed ? delayed.createProxy(() => scope.now(needed)) : inputs[next++]));
    const value = all ? values : values[0];
    return transformer ? (inputs[next++] as Transformer).transform(value, ...(transform?.args ?? [])) : value;
  });
}

function withMembersGathered({ edges }: Node, values: readonly unknown[]): unknown[] {
  const args: unknown[] = [];
  let members: Record<string, unknown> | undefined;
  for (let index = 0; index < edges.length; index++) {
    const { member } = edges[index]!;
    if (member === undefined) {
      args.push(values[index]);
    } else {
      if (!members) args.push((members = {}));
      if (member !== null) members[member] = values[index];
    }
  }
  return args;
}
