import { config } from '@grpc-di/core';
import { z } from 'zod';

export class InventoryConfig extends config(
  'inventory',
  z.object({
    /** Default: in memory, so that trying the shop leaves nothing behind. */
    databaseFile: z.string().default(':memory:'),
    /** By SKU, for those that the database does not have yet. Default: something to order. */
    initialStock: z.record(z.string(), z.int().min(0)).default({ apple: 100, pear: 20, plum: 3 }),
  }),
) {}
