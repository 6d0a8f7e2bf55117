// The orders service alone: its production definition, with a fake in place of the inventory.
import { RpcError, Status, provide } from '@grpc-di/core';
import { BadRequestSchema } from '@grpc-di/core/error-details';
import { Authenticator } from '@grpc-di/server';
import { type TestApp, fakeStub, overrideConfig, startTestApp } from '@grpc-di/testing';
import { InventoryService } from '../gen/shop/v1/inventory_pb';
import { OrderService } from '../gen/shop/v1/orders_pb';
import { ordersApp } from './app';
import { OrdersConfig } from './config';
import { Inventory } from './inventory';

const items = [{ sku: 'apple', quantity: 2 }];
let app: TestApp;
afterEach(() => app.stop());

async function startOrders(reserve = jest.fn().mockReturnValue({ id: 'r1' })) {
  const inventory = fakeStub(InventoryService, { reserve });
  app = await startTestApp(ordersApp, {
    overrides: [
      provide(Inventory, { useValue: inventory }),
      provide(Authenticator, { useValue: { authenticate: () => ({ id: 'ada' }) } }),
      overrideConfig(OrdersConfig, { maxItems: 2, maxImport: 150 }),
    ],
  });
  return { inventory, orders: app.client(OrderService) };
}

test('an order reserves its items, within the time that the customer gave', async () => {
  const { orders, inventory } = await startOrders();
  expect(await orders.placeOrder({ items }, { timeoutMs: 20_000 })).toMatchObject({ orderId: 'r1' });
  expect(inventory.reserve.calls).toMatchObject([{ request: { items } }]);
  expect(Number(inventory.reserve.calls[0].deadline) - Date.now()).toBeLessThan(25_000);
});

test('bad items are all named at once, and nothing is reserved', async () => {
  const { orders, inventory } = await startOrders();
  const error = await orders.placeOrder({ items: [{ sku: 'apple' }, ...items, ...items] }).catch((thrown) => thrown);
  expect(error.code).toBe(Status.INVALID_ARGUMENT);
  expect(error.findDetails(BadRequestSchema)[0].fieldViolations).toMatchObject([
    { field: 'items', description: 'must be at most 2' },
    { field: 'items[0].quantity' },
  ]);
  expect(inventory.reserve.calls).toEqual([]);
});

test("an outage of the inventory is passed on, and its other errors are not the customer's business", async () => {
  const reserve = jest
    .fn()
    .mockRejectedValueOnce(new RpcError(Status.UNAVAILABLE))
    .mockRejectedValueOnce(new RpcError(Status.PERMISSION_DENIED, 'orders may not reserve'));
  const { orders } = await startOrders(reserve);
  await expect(orders.placeOrder({ items })).rejects.toMatchObject({ code: Status.UNAVAILABLE });
  await expect(orders.placeOrder({ items })).rejects.toMatchObject({
    code: Status.INTERNAL,
    message: 'Internal error',
    cause: { message: 'orders may not reserve' }, // Only a test's client is shown this.
  });
});

test('a hung inventory costs the customer no more than the deadline', async () => {
  const { orders } = await startOrders(jest.fn(() => new Promise(() => undefined)));
  await expect(orders.placeOrder({ items }, { timeoutMs: 50 })).rejects.toMatchObject({
    code: Status.DEADLINE_EXCEEDED,
  });
});

test('a watcher gets the orders so far, and then new ones', async () => {
  const { orders } = await startOrders();
  const ids = Array.from({ length: 150 }, (_, index) => `old-${index}`);
  await orders.importOrders(ids.map((id) => ({ id, items })));
  const seen: string[] = [];
  for await (const { id } of orders.watchOrders({})) {
    if (seen.push(id) === ids.length) await orders.placeOrder({ items });
    if (id === 'r1') break;
  }
  expect(seen).toEqual([...ids, 'r1']);
});

describe('an import stores nothing', () => {
  const order = (id: string) => ({ id, items });
  async function* brokenUpload() {
    yield order('a');
    await new Promise(setImmediate);
    throw new Error('The disk failed');
  }

  test.each([
    ['if an id is there twice', [order('a'), order('a')], 'Order a exists'],
    ['if an id is missing', [order('a'), order('')], 'Order 2 needs an id'],
    ['if it is too long', Array(151).fill(order('a')), 'at most 150'],
    ['if the upload breaks off', brokenUpload(), 'The disk failed'],
  ])('%s', async (_, upload, message) => {
    const { orders } = await startOrders();
    await expect(orders.importOrders(upload)).rejects.toThrow(message);
    expect(await orders.importOrders([order('a')])).toMatchObject({ imported: 1 });
  });
});
