import { type Socket, isIP } from 'node:net';
import { type ConnectionOptions, type TLSSocket, checkServerIdentity, connect } from 'node:tls';
import type { TlsIdentity } from '../settings/tls-credentials';

const HANG_UP = /Failed to connect|Connection closed|ECONNRESET|EPIPE|socket disconnected/;
const ALERT =
  /alert (certificate \w+|bad certificate|unknown ca|unsupported certificate|access denied|handshake failure|decrypt error)/;

/** TLS for one connection, with the channel's certificates as they are now. */
export class TlsHandshake {
  private alert: string | undefined;
  private isServerTrusted = false;

  constructor(
    private readonly identity: TlsIdentity,
    /** The address that is dialled, if the target lists it, and so if the certificate may be for it. */
    private readonly listedIp: string | undefined,
  ) {}

  start(socket: Socket, options: ConnectionOptions): Promise<TLSSocket> {
    const name = options.servername ?? options.host ?? '';
    const { listedIp } = this;
    return new Promise((resolve, reject) => {
      const secured = connect({
        ...options,
        socket,
        secureContext: this.identity.context,
        host: name,
        // TLS allows no address as the server's name.
        servername: isIP(name) ? '' : name,
        checkServerIdentity: (_host, certificate) => {
          const mismatch = checkServerIdentity(name, certificate);
          return mismatch && listedIp && !checkServerIdentity(listedIp, certificate) ? undefined : mismatch;
        },
      });
      secured.once('secureConnect', () => ((this.isServerTrusted = true), resolve(secured)));
      secured.on('error', (error: Error) => ((this.alert ??= ALERT.exec(error.message)?.[0]), reject(error)));
    });
  }

  /** A server refuses a client's certificate with an alert, or just by hanging up, often after the handshake. */
  explain(reason: string): string {
    if (!this.alert && !HANG_UP.test(reason)) return reason;
    const when = this.isServerTrusted ? 'after' : 'during';
    const what = `the server hung up ${when} the TLS handshake${this.alert ? ` (${this.alert})` : ''}`;
    const { certificate } = this.identity;
    if (!certificate)
      return `${what}. If it requires a client certificate, give the channel tls.certFile and tls.keyFile`;
    const { subject, issuer, validTo } = certificate;
    const described = `${subject ?? 'no subject'}, issued by ${issuer}, valid until ${validTo}`.replaceAll('\n', ' ');
    return `${what}. Check that it trusts the channel's client certificate (${described})`;
  }
}
