import { randomBytes } from 'node:crypto';
import { Logger, config, singleton } from '@grpc-di/core';
import { Authenticator, type Credentials, type Principal } from '@grpc-di/server';
import { SignJWT, errors, jwtVerify } from 'jose';
import { z } from 'zod';

export class AuthConfig extends config(
  'auth',
  z.object({
    /** Signs and verifies tokens. Default: a random one for each start, since any written here would be public. */
    secret: z.string().min(32).optional(),
  }),
) {}

const AUDIENCE = 'shop';

/** Knows a customer by a JWT. With an identity provider, verify against jose's `createRemoteJWKSet` instead. */
@singleton()
export class Tokens extends Authenticator {
  readonly #key: Uint8Array;

  constructor({ secret }: AuthConfig, logger: Logger) {
    super();
    if (!secret) logger.warn('AUTH__SECRET is not set, so only tokens that this process has issued are accepted');
    this.#key = secret ? Buffer.from(secret) : randomBytes(32);
  }

  async authenticate({ bearerToken }: Credentials): Promise<Principal | undefined> {
    if (!bearerToken) return undefined;
    try {
      const rules = { algorithms: ['HS256'], audience: AUDIENCE, requiredClaims: ['exp'] };
      const { sub } = (await jwtVerify(bearerToken, this.#key, rules)).payload;
      return typeof sub === 'string' && sub ? { id: sub } : undefined;
    } catch (error) {
      if (error instanceof errors.JOSEError) return undefined;
      throw error;
    }
  }

  issue(customer: string, lifetime = '1h'): Promise<string> {
    const token = new SignJWT({ sub: customer, aud: AUDIENCE }).setProtectedHeader({ alg: 'HS256' });
    return token.setExpirationTime(lifetime).sign(this.#key);
  }
}
