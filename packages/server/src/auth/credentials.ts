import type { ServerCall } from '../call/server-call';
import type { Credentials } from './authenticator';

export function credentialsOf(call: ServerCall): Credentials {
  const [header] = call.metadata.get('authorization');
  return { bearerToken: /^bearer +(\S+) *$/i.exec(String(header))?.[1], certificate: call.wire.certificate };
}
