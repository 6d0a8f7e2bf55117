import { RpcError, Status } from '@grpc-di/core';
import { BadRequestSchema } from '@grpc-di/core/error-details';
import type { Item } from '../gen/shop/v1/orders_pb';

/** Throws INVALID_ARGUMENT with every mistake at once, as details that a client in any language can read. */
export function checkItems(items: Item[], maxItems = Infinity): void {
  const fieldViolations: { field: string; description: string }[] = [];
  const refuse = (field: string, description: string): unknown => fieldViolations.push({ field, description });
  if (items.length === 0) refuse('items', 'must not be empty');
  if (items.length > maxItems) refuse('items', `must be at most ${maxItems}`);
  items.slice(0, maxItems).forEach(({ sku, quantity }, index) => {
    if (!/^[\w-]{1,64}$/.test(sku)) refuse(`items[${index}].sku`, 'must be 1 to 64 letters, digits, "_" or "-"');
    if (quantity < 1) refuse(`items[${index}].quantity`, 'must be at least 1');
  });
  if (fieldViolations.length === 0) return;
  throw new RpcError(Status.INVALID_ARGUMENT, 'The items are not valid', {
    details: [{ schema: BadRequestSchema, value: { fieldViolations } }],
  });
}
