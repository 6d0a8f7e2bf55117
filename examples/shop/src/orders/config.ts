import { config } from '@grpc-di/core';
import { z } from 'zod';

export class OrdersConfig extends config(
  'orders',
  z.object({
    /** Default: in memory, so that trying the shop leaves nothing behind. */
    databaseFile: z.string().default(':memory:'),
    /** In one order. Default: 20, which keeps an error's details well within the limit on trailers. */
    maxItems: z.int().min(1).default(20),
    /** Orders in one import. Default: 1,000, since they wait in memory until the upload is complete. */
    maxImport: z.int().min(1).default(1000),
    /** How long a reservation waits for its order. Default: a minute, far longer than placing one takes. */
    reservationMs: z.int().min(1).default(60_000),
  }),
) {}
