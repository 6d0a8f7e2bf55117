import type { DescService } from '@bufbuild/protobuf';
import { ConfigSource } from '../config/config-source';
import { pathName } from '../config/names';
import { suggest } from '../config/suggest';
import type { Graph } from '../container/graph';
import type { Problem } from '../container/problem';
import { tokenName } from '../container/token';
import type { CheckContext } from '../container/traits';
import { methodName } from '../rpc/method';
import { assertChannelName, channelOfToken } from './channel-tokens';
import { channelUseOf } from './channel-use';
import { ClientInterceptor } from './client-interceptor';
import { usesTls } from './managed-channel';
import { channelSchema, channelWithTargetSchema } from './settings/channel-schema';
import type { ChannelSettings } from './settings/channel-settings';
import { targetText } from './settings/target';
import { TlsCredentials } from './settings/tls-credentials';
import { TokenProvider } from './token-provider';
import { Connector } from './transport/connector';
import { IN_PROCESS, hasInProcessServer } from './transport/in-process';

/** The channel whose settings a run-time target takes if it names no other. */
export const RUNTIME_CHANNEL = 'runtime';

/** The channels that the app's classes use or its config has. */
export function channelNames(config: ConfigSource, graph: Graph): string[] {
  const used = graph.nodes.flatMap(({ token }) => channelUseOf(token)?.channel ?? []);
  const spellings = [...used, ...graph.nodes.flatMap(({ token }) => channelOfToken(token) ?? [])];
  return [...new Set([...used, ...config.keys(['channels'], spellings)])];
}

/** Checks every channel's settings, and adds its interceptors and token provider to the graph. */
export function checkChannels({ graph, node, valueOf }: CheckContext): Problem[] {
  const config = valueOf(ConfigSource);
  const names = [...new Set([...channelNames(config, graph), RUNTIME_CHANNEL])];
  graph.useAll(ClientInterceptor, node);
  const problems = names.flatMap((name): Problem[] => {
    try {
      assertChannelName(name, pathName(['channels', name]));
    } catch {
      return [
        {
          message: `${pathName(['channels', name])} is not a valid name`,
          fix: 'Use letters and digits, joined by "-" or "_".',
        },
      ];
    }
    graph.useAll(ClientInterceptor.forChannel(name), node);
    const hasToken = graph.useAll(TokenProvider.forChannel(name), node).length > 0;
    const { value, problems: invalid } = config.readSync(['channels', name], channelSchema);
    if (invalid) return invalid;
    if (value.target === IN_PROCESS)
      return hasInProcessServer(graph) || valueOf(Connector).replaces(name) ? [] : [noOwnServer(name)];
    const own = hasToken ? plaintextToken(name, value) : [];
    if (valueOf(Connector).replaces(name)) return own;
    const lacking = value.required ? config.readSync(['channels', name], channelWithTargetSchema).problems : undefined;
    return [...own, ...unusableTls(name, value), ...(lacking ?? [])];
  });
  return [...problems, ...strayProviders(graph, names)];
}

/** Keys of `methods` that come close to a service's, and so were meant for it. */
export function misspeltMethods(name: string, { methods = {} }: ChannelSettings, service: DescService): Problem[] {
  const valid = [service.typeName, ...service.methods.map(methodName)];
  return Object.keys(methods).flatMap((key) => {
    if (valid.includes(key)) return [];
    const [owner = '', member = owner] = key.split('/');
    const isOurs = [service.typeName, service.name].includes(owner);
    // Any other dotted name may be that of another service on the channel.
    if (!isOurs && (key.includes('/') || key.includes('.'))) return [];
    const names = service.methods.map((method) => method.name);
    const meant = names.includes(member) ? member : suggest(member, names);
    if (!isOurs && !meant) return [];
    const fix = meant ? `Did you mean "${service.typeName}/${meant}"?` : `The keys for it are: ${valid.join(', ')}.`;
    return [{ message: `${pathName(['channels', name, 'methods', key])} names nothing in ${service.typeName}`, fix }];
  });
}

function noOwnServer(name: string): Problem {
  return {
    message: `The channel "${name}" has the target ${IN_PROCESS} but the app has no server`,
    fix: `List GrpcServer and the servicers in the providers, or set channels.${name}.target to an address.`,
  };
}

function plaintextToken(name: string, { target, tls, allowPlaintextToken }: ChannelSettings): Problem[] {
  if (allowPlaintextToken || target === undefined || usesTls(tls, targetText(target))) return [];
  const message = `The channel "${name}" has a token provider and no TLS, so its tokens could be read on the way`;
  return [{ message, fix: `Set channels.${name}.tls, or allow it with channels.${name}.allowPlaintextToken: true.` }];
}

function unusableTls(name: string, { tls }: ChannelSettings): Problem[] {
  try {
    if (typeof tls === 'object') new TlsCredentials(tls).current();
    return [];
  } catch (error) {
    const fix = 'Give PEM text or PEM files, with a key that belongs to the certificate.';
    return [{ message: `channels.${name}.${(error as Error).message}`, fix }];
  }
}

/** Providers that would silently never run. */
function strayProviders(graph: Graph, names: readonly string[]): Problem[] {
  return graph.nodes.flatMap(({ token }) => {
    if (token === TokenProvider) {
      const fix = "Say which channel it is for: provide(TokenProvider.forChannel('name'), { ... }).";
      return [{ message: 'TokenProvider is provided for no channel', fix }];
    }
    const channel = channelOfToken(token);
    const meant = channel === undefined || names.includes(channel) ? undefined : suggest(channel, names);
    return meant
      ? [
          {
            message: `${tokenName(token)} is for a channel that the app does not have`,
            fix: `Did you mean "${meant}"?`,
          },
        ]
      : [];
  });
}
