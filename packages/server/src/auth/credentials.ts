import { X509Certificate } from 'node:crypto';
import type { ServerCall } from '../call/server-call';
import type { Credentials } from './authenticator';

// Parsing a certificate costs more than a whole call, and a connection keeps the one that it has.
const certificateByConnection = new WeakMap<object, X509Certificate | undefined>();

export function credentialsOf(call: ServerCall): Credentials {
  const [header] = call.metadata.get('authorization');
  return { bearerToken: /^bearer +(\S+) *$/i.exec(String(header))?.[1], certificate: verifiedCertificate(call) };
}

function verifiedCertificate({ wire }: ServerCall): X509Certificate | undefined {
  const connection = wire.incoming.stream?.session;
  if (connection && certificateByConnection.has(connection)) return certificateByConnection.get(connection);
  // grpc-js leaves out a certificate that did not verify.
  const raw = wire.call.getAuthContext().sslPeerCertificate?.raw;
  const certificate = raw && new X509Certificate(raw);
  if (connection) certificateByConnection.set(connection, certificate);
  return certificate;
}
