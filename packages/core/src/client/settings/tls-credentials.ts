import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { ChannelCredentials } from '@grpc/grpc-js';
import { tidyPem } from '../../rpc/pem';
import type { ChannelTlsSettings } from './channel-settings';

const PARTS = ['ca', 'key', 'cert'] as const;

/** A channel's TLS credentials, as its files have them now. */
export class TlsCredentials {
  readonly #settings: ChannelTlsSettings;
  #last: { readonly pem: string; readonly credentials: ChannelCredentials } | undefined;

  constructor(settings: ChannelTlsSettings) {
    this.#settings = settings;
  }

  /** Throws only if there has never been a usable set: midway through a rotation, the last one still serves. */
  current(): ChannelCredentials {
    try {
      const [ca, key, cert] = PARTS.map((part) => this.read(part));
      const pem = [ca, key, cert].join('\0');
      if (pem !== this.#last?.pem) this.#last = { pem, credentials: create(ca, key, cert) };
    } catch (error) {
      if (!this.#last) throw error;
    }
    return this.#last.credentials;
  }

  private read(part: (typeof PARTS)[number]): Buffer | undefined {
    const file = this.#settings[`${part}File`];
    let text = this.#settings[part];
    if (file?.includes('-----BEGIN')) throw new Error(`tls.${part}File holds PEM text, which belongs in tls.${part}`);
    try {
      if (file) text = readFileSync(file, 'utf8');
    } catch (cause) {
      const { code } = cause as NodeJS.ErrnoException;
      throw new Error(`tls.${part}File ${JSON.stringify(file)} cannot be read (${code})`, { cause });
    }
    if (text === undefined) return undefined;
    if (!text.includes('-----BEGIN')) {
      throw new Error(
        file ? `tls.${part}File is not a PEM file` : `tls.${part} is not PEM text; a path goes in tls.${part}File`,
      );
    }
    return Buffer.from(tidyPem(text));
  }
}

function create(ca: Buffer | undefined, key: Buffer | undefined, cert: Buffer | undefined): ChannelCredentials {
  try {
    // Node takes a broken authority in silence, and then trusts nobody.
    if (ca) new X509Certificate(ca);
    return ChannelCredentials.createSsl(ca, key, cert);
  } catch (cause) {
    throw new Error(`tls has a certificate or key that cannot be used (${(cause as Error).message})`, { cause });
  }
}
