import type { Problem, Scope } from '@grpc-di/core';
import type { AppRuntime, Node } from '@grpc-di/core/internal';
import { AuthorsView, holderOf } from './authors-view';
import type { Framework } from './framework';
import { groupBy } from './page/group-by';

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
  readonly kind:
    | 'class'
    | 'factory'
    | 'value'
    | 'alias'
    | 'config'
    | 'stub'
    | 'channel'
    | 'wrapper'
    | 'keyed'
    | 'periodic'
    | 'framework';
  /** Of a config. */
  readonly section?: string;
  /** Of a stub. */
  readonly service?: string;
  /** Of a stub or channel. */
  readonly channel?: string;
  /** Of a servicer. */
  readonly serves?: readonly string[];
  /** Of a wrapper: the id of what it wraps. */
  readonly wraps?: string;
  /** Of a periodic job. */
  readonly everyMs?: number;
  /** Of a background service, which a periodic job is too. */
  readonly isBackground?: true;
  /** Of a library's choice that the app has not replaced. */
  readonly isDefault?: true;
  /** The name of the module that lists it. A second module of that name is `name (2)`. */
  readonly module?: string;
  /** Of one that its module does not export. */
  readonly isPrivate?: true;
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
  const { graph } = app.container;
  const view = new AuthorsView(graph, framework);
  const ids = new Map(view.nodes.map((node, index) => [node, `p${index + 1}`]));
  const idsOf = (nodes: readonly Node[]): string[] => [...new Set(nodes)].flatMap((node) => ids.get(node) ?? []);
  const bindings = groupBy(framework.bindingsOf(graph), ({ node }) => node);
  const servicers = view.nodes.filter((node) => bindings.has(node));
  const modules = moduleNames(view.nodes);

  const providers = [...ids].map(([node, id]): WiredProvider => {
    const { token, module, role, inner, provider } = node;
    // The framework finds its extensions in any module, and a wrapper is as visible as what it wraps.
    const isKept = modules.has(module) && role !== 'wrapper' && !framework.publicTokens.has(token);
    return {
      id,
      name: node.name,
      token: framework.core.tokenName(token),
      scope: node.scope,
      ...kindOf(node, view, framework),
      serves: bindings.get(node)?.map(({ service }) => service.typeName),
      wraps: role === 'wrapper' ? ids.get(inner!) : undefined,
      everyMs: provider.everyMs,
      isBackground: token === framework.backgroundToken || undefined,
      isDefault: provider.givesWay || undefined,
      module: modules.get(module),
      isPrivate: (isKept && !module.exports.includes(token)) || undefined,
      missing: missingOf(node, framework),
      needs: idsOf(view.needsOf(node)),
      uses: idsOf([...view.usesOf(node), ...(token === framework.serverToken ? servicers : [])]),
    };
  });
  return {
    providers,
    channels: [...new Set(providers.flatMap(({ channel }) => channel ?? []))],
    problems: problems.map(({ message, path, fix }) => ({ message, path, fix })),
  };
}

function kindOf(
  node: Node,
  view: AuthorsView,
  { core }: Framework,
): Pick<WiredProvider, 'kind' | 'section' | 'service' | 'channel'> {
  const { source, isDefault, everyMs } = node.provider;
  if (node.role === 'wrapper' || node.role === 'keyed') return { kind: node.role };
  if (everyMs !== undefined) return { kind: 'periodic' };
  if (view.isFrameworks(node)) return { kind: 'framework' };
  // A stub or config that was replaced has no channel or section any more.
  const section = isDefault && core.configPathOf(node.token);
  if (section) return { kind: 'config', section: section.join('.') };
  const use = isDefault && core.channelUseOf(node.token);
  if (use) return { kind: use.service ? 'stub' : 'channel', service: use.service?.typeName, channel: use.channel };
  return { kind: source.kind === 'lookup' ? 'factory' : source.kind };
}

function missingOf(node: Node, { core }: Framework): string[] | undefined {
  const tokens = holderOf(node).edges.flatMap(({ token, nodes, optional }) =>
    nodes.length > 0 || optional ? [] : (token ?? []),
  );
  return tokens.length > 0 ? [...new Set(tokens.map(core.tokenName))] : undefined;
}

/** A function that makes a module gives it the same name each time. */
function moduleNames(nodes: readonly Node[]): Map<Node['module'], string> {
  const names = new Map<Node['module'], string>();
  for (const [name, modules] of groupBy(new Set(nodes.map(({ module }) => module)), (module) => module.name)) {
    if (name !== undefined)
      modules.forEach((module, index) => names.set(module, index > 0 ? `${name} (${index + 1})` : name));
  }
  return names;
}
