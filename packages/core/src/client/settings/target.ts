import { isIP, isIPv6 } from 'node:net';
import { isLoopback } from '../../rpc/loopback';
import { IN_PROCESS } from '../transport/in-process';

/** `host:port`, `unix:/path`, `in-process:`, any other gRPC target such as `dns:///host:port`, or a list of `host:port`. */
export type Target = string | readonly string[];

/** The scheme of our resolver for a list of addresses, which may mix names, IPv4 and IPv6. */
export const LIST_SCHEME = 'grpc-di-list';

export interface ParsedTarget {
  /** What grpc-js is given. */
  readonly uri: string;
  /** Loopback or a unix socket: the traffic never leaves the machine. */
  readonly isLocal: boolean;
  /** Whether it may stand for several servers. */
  readonly isPlural: boolean;
}

const HOST_PORT = /^(?:\[([^\]]+)\]|([\w.-]+))(?::(\d+))?$/;
const SCHEME = /^[a-z][a-z\d+.-]*:(?=\/)|^(unix|dns|ipv4|ipv6|xds):(?!\d+$)/i;

/** The one spelling of a target, as errors show it. */
export function targetText(target: Target): string {
  return typeof target === 'string' ? target : target.join(',');
}

/** Why a value is no target, if so. It does not quote the value, which may hold a password. */
export function targetMistake(target: unknown): string | undefined {
  const parts: unknown[] = [target].flat();
  if (parts.length === 0 || parts.some((part) => typeof part !== 'string'))
    return 'Expected host:port, or a list of them';
  const text = targetText(target as Target);
  if (text === IN_PROCESS) return undefined;
  if (/^in-?process:(?!\d+$)/i.test(text)) return `Expected ${IN_PROCESS} with nothing after the colon`;
  if (/^(https?|grpcs?|tcp):\/\//i.test(text)) return 'Expected host:port with no scheme. TLS is set by the tls key';
  if (/\p{Cc}/u.test(text)) return 'Expected host:port, without control characters';
  if (parts.length === 1 && SCHEME.test(text))
    return /^\w+:\/*$/.test(text) ? 'Expected an address after the scheme' : undefined;
  const isValid = addressesIn(text).every((address) => {
    const [, ipv6, name, port = '443'] = HOST_PORT.exec(address) ?? [];
    // A bare number is a port that lacks its host, and the resolver would read it as an IP address.
    return (
      (ipv6 ? isIPv6(ipv6) : name !== undefined && !/^\d+$/.test(name)) && Number(port) >= 1 && Number(port) <= 65535
    );
  });
  return isValid
    ? undefined
    : 'Expected host:port with a port from 1 to 65535, an IPv6 host in brackets, or unix:/path';
}

export function parseTarget(text: string): ParsedTarget {
  if (text.startsWith('unix:') && SCHEME.test(text)) return { uri: text, isLocal: true, isPlural: false };
  const hasScheme = SCHEME.test(text);
  const addresses = addressesIn(text.replace(hasScheme ? /^(dns|ipv4|ipv6):(\/\/\/)?/ : /^/, ''));
  const hosts = addresses.map((address) => HOST_PORT.exec(address)?.slice(1, 3).join('').toLowerCase() ?? '');
  const isLocal = hosts.every(isLoopback);
  const isList = addresses.length > 1;
  return {
    uri: hasScheme ? text : `${isList ? LIST_SCHEME : 'dns'}:${addresses.join(',')}`,
    isLocal,
    isPlural: isList || !(isLocal || isIP(hosts[0] ?? '')),
  };
}

function addressesIn(text: string): string[] {
  return text.split(',').map((address) => address.trim());
}
