import { config } from '@grpc-di/core';
import { z } from 'zod';

// Strict, so that a misspelled key or variable stops the start, and is not ignored.
const schema = z.strictObject({
  /** Set by GREETER__MAX_NAME_LENGTH, in the environment or in .env. */
  maxNameLength: z.number().int().positive().default(50),
});

export class GreeterConfig extends config('greeter', schema) {}
