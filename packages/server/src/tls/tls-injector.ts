// The one use of grpc-js's experimental API: nothing else of it can change certificates, or make a client's optional.
import type { Duplex } from 'node:stream';
import { type Server, ServerCredentials, experimental } from '@grpc/grpc-js';
import type { TlsConfig } from '../server-config';
import type { Certificates } from './certificates';

export interface Injector {
  injectConnection(connection: Duplex): void;
}

export interface TlsInjector extends Injector {
  /** For the connections that come after. The first call must come before any. */
  use(certificates: Certificates): void;
}

export function tlsInjector(server: Server, config: TlsConfig): TlsInjector {
  const hasCa = Boolean(config.ca ?? config.caFile);
  if (typeof experimental.createCertificateProviderServerCredentials !== 'function')
    return strictInjector(server, hasCa);
  let setIdentity: experimental.IdentityCertificateUpdateListener | undefined;
  let setCa: experimental.CaCertificateUpdateListener | undefined;
  const provider: experimental.CertificateProvider = {
    addIdentityCertificateListener: (listener) => (setIdentity = listener),
    removeIdentityCertificateListener: () => (setIdentity = undefined),
    addCaCertificateListener: (listener) => (setCa = listener),
    removeCaCertificateListener: () => (setCa = undefined),
  };
  // Whatever its declaration says, this takes the identity first and the CA second.
  const injector = server.createConnectionInjector(
    experimental.createCertificateProviderServerCredentials(
      provider,
      hasCa ? provider : null,
      config.requireClientCert ?? hasCa,
    ),
  );
  return {
    injectConnection: (connection) => injector.injectConnection(connection),
    use({ cert, key, ca }) {
      if (ca !== undefined) setCa?.({ caCertificate: Buffer.from(ca) });
      setIdentity?.({ certificate: Buffer.from(cert), privateKey: Buffer.from(key) });
    },
  };
}

/** On the stable API alone. It keeps a few kilobytes for each reload. */
function strictInjector(server: Server, hasCa: boolean): TlsInjector {
  process.emitWarning(
    'With this version of @grpc/grpc-js, grpc-di cannot make client certificates optional. Install @grpc/grpc-js 1.14.',
  );
  let current: Injector | undefined;
  return {
    injectConnection: (connection) => current?.injectConnection(connection),
    use({ cert, key, ca }) {
      const pair = { cert_chain: Buffer.from(cert), private_key: Buffer.from(key) };
      current = server.createConnectionInjector(
        ServerCredentials.createSsl(ca ? Buffer.from(ca) : null, [pair], hasCa),
      );
    },
  };
}
