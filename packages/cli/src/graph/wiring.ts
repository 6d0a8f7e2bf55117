import type { Problem, Providers, Scope } from '@grpc-di/core';
import type { AppRuntime, Node } from '@grpc-di/core/internal';
import type { Framework } from './framework';

/** An app as its author sees it. This is also the JSON format. */
export interface Wiring {
  readonly providers: readonly WiredProvider[];
  readonly channels: readonly string[];
  readonly problems: readonly Problem[];
}

export interface WiredProvider {
  readonly id: string;
  readonly name: string;
  readonly token: string;
  readonly scope: Scope;
  readonly kind: 'class' | 'factory' | 'value' | 'alias' | 'config' | 'stub' | 'channel' | 'framework';
  /** Of a config. */
  readonly section?: string;
  /** Of a stub. */
  readonly service?: string;
  /** Of a stub or channel. */
  readonly channel?: string;
  /** Of a servicer. */
  readonly serves?: readonly string[];
  /** The name of the module that lists it. */
  readonly module?: string;
  /** The tokens that it needs and cannot get. */
  readonly missing?: readonly string[];
  /** The ids of what it is given when it is made. */
  readonly needs: readonly string[];
  /** The ids of what it looks up at run time: servicers, interceptors and error mappers. */
  readonly uses: readonly string[];
}

/** Checks an app, and describes what its author listed and what that leads to. */
export async function wiringOf(app: AppRuntime, framework: Framework): Promise<Wiring> {
  const problems = await app.check();
  const { graph, providers: definition } = app.container;
  const listed = new Set(tokensOf(definition));
  const { core, publicTokens, internalTokens } = framework;

  const isFrameworks = ({ token, provider: { source, isDefault } }: Node): boolean =>
    source.kind === 'class'
      ? publicTokens.has(source.class)
      : publicTokens.has(token) && (isDefault === true || !listed.has(token));
  // Only the framework's classes can provide themselves, and users know those that are exported or that they declared.
  const isPlumbing = ({ token, provider }: Node): boolean =>
    internalTokens.has(token) ||
    (provider.isDefault === true && !publicTokens.has(token) && !core.configPathOf(token) && !core.channelUseOf(token));
  const isListed = (node: Node): boolean => listed.has(node.token) && !isPlumbing(node);
  const shownBelow = (node: Node, below: Iterable<Node>): Node[] =>
    [...new Set(below)].filter((other) =>
      isFrameworks(node) ? isListed(other) && !publicTokens.has(classOf(other)) : !isPlumbing(other),
    );

  // A Set's loop also reaches what is added on the way.
  const shown = new Set(graph.nodes.filter(isListed));
  for (const node of shown)
    for (const other of shownBelow(node, [...node.dependencies, ...node.uses])) shown.add(other);

  const ids = new Map([...shown].map((node, index) => [node, `p${index + 1}`]));
  const idsOf = (nodes: readonly Node[]): string[] => [...new Set(nodes)].flatMap((node) => ids.get(node) ?? []);
  const servicers = [...shown].filter((node) => servedBy(node, framework));
  const providers = [...ids].map(([node, id]): WiredProvider => {
    const bound = node.token === framework.serverToken ? servicers : [];
    return {
      id,
      name: node.name,
      token: core.tokenName(node.token),
      scope: node.scope,
      ...(isFrameworks(node) ? { kind: 'framework' } : kindOf(node, framework)),
      serves: servedBy(node, framework),
      missing: missingOf(node, framework),
      needs: idsOf(shownBelow(node, node.dependencies)),
      uses: idsOf([...shownBelow(node, node.uses), ...bound]),
    };
  });
  return {
    providers,
    channels: [...new Set(providers.flatMap(({ channel }) => channel ?? []))],
    problems: problems.map(({ message, path, fix }) => ({ message, path, fix })),
  };
}

function kindOf(node: Node, { core }: Framework): Pick<WiredProvider, 'kind' | 'section' | 'service' | 'channel'> {
  const { source, isDefault } = node.provider;
  // A stub or config that was replaced has no channel or section any more.
  const section = isDefault && core.configPathOf(node.token);
  if (section) return { kind: 'config', section: section.join('.') };
  const use = isDefault && core.channelUseOf(node.token);
  if (use) return { kind: use.service ? 'stub' : 'channel', service: use.service?.typeName, channel: use.channel };
  return { kind: source.kind === 'lookup' ? 'factory' : source.kind };
}

function servedBy(node: Node, { servicesOf }: Framework): string[] | undefined {
  const { source } = node.provider;
  if (source.kind === 'alias' && servicesOf(source.target).length > 0) return undefined;
  const served = [classOf(node), node.token].map(servicesOf).find((services) => services.length > 0);
  return served?.map(({ service }) => service.typeName);
}

function missingOf({ edges }: Node, { core }: Framework): string[] | undefined {
  const tokens = edges.flatMap(({ token, nodes, optional }) => (nodes.length > 0 || optional ? [] : (token ?? [])));
  return tokens.length > 0 ? [...new Set(tokens.map(core.tokenName))] : undefined;
}

function classOf({ provider: { source } }: Node): unknown {
  return source.kind === 'class' ? source.class : undefined;
}

/** An entry that is no provider has been reported by the check. */
function tokensOf(entry: Providers[number] | undefined): unknown[] {
  if (Array.isArray(entry)) return (entry as Providers).flatMap(tokensOf);
  return [typeof entry === 'function' ? entry : (entry as { token?: unknown } | undefined)?.token];
}
