import type { ServerCall } from '../call/server-call';
import type { Credentials } from './authenticator';

export function credentialsOf(call: ServerCall): Credentials {
  const { authorization = '', certificate } = call.wire;
  return { bearerToken: /^bearer +([!-~]+) *$/i.exec(authorization)?.[1], certificate };
}
