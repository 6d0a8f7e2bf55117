import { config } from '@grpc-di/core';
import { z } from 'zod';

const schema = z.object({
  /** Set by GREETER__MAX_NAME_LENGTH, in the environment or in .env. */
  maxNameLength: z.number().int().positive().default(50),
});

export class GreeterConfig extends config('greeter', schema) {}
