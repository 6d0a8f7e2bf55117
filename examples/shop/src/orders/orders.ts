import { create } from '@bufbuild/protobuf';
import { timestampNow } from '@bufbuild/protobuf/wkt';
import { CallContext, RpcError, Status } from '@grpc-di/core';
import { servicer } from '@grpc-di/server';
import {
  type Order,
  OrderSchema,
  OrderService,
  type PlaceOrderRequest,
  type WatchOrdersRequest,
} from '../gen/shop/v1/orders_pb';
import { checkItems } from '../shared/check-items';
import { OrdersConfig } from './config';
import { Inventory } from './inventory';
import { OrderStore } from './order-store';

@servicer(OrderService, { scope: 'call' })
export class Orders {
  constructor(
    private readonly inventory: Inventory,
    private readonly store: OrderStore,
    private readonly config: OrdersConfig,
  ) {}

  async placeOrder({ items }: PlaceOrderRequest): Promise<{ orderId: string }> {
    checkItems(items, this.config.maxItems);
    const expiry = Date.now() + this.config.reservationMs;
    // The stub inherits this call's deadline and cancellation. An order goes by the id of its reservation.
    const { id } = await this.inventory.reserve({ items }).catch(forwardStockErrors);
    await this.save([create(OrderSchema, { id, items, createTime: timestampNow() })]);
    // The sweeper may have released an older one. From here on it has to wait for this call's transaction.
    if (Date.now() >= expiry) throw new RpcError(Status.ABORTED, 'The reservation has expired. Order again.');
    return { orderId: id };
  }

  watchOrders(_request: WatchOrdersRequest, call: CallContext): AsyncIterable<Order> {
    // A caller with no orders yet hears at once that it is watching.
    call.sendHeaders();
    // This stream has no end of its own, so it also ends when the server begins to shut down.
    return this.store.watch(call.stopSignal);
  }

  async importOrders(requests: AsyncIterable<Order>): Promise<{ imported: number }> {
    const { maxItems, maxImport } = this.config;
    // Gathered first, so that a slow upload does not hold the transaction open. A cancelled one throws here.
    const orders: Order[] = [];
    for await (const order of requests) {
      checkItems(order.items, maxItems);
      if (order.id.length < 1 || order.id.length > 64) {
        throw new RpcError(Status.INVALID_ARGUMENT, `Order ${orders.length + 1} needs an id of 1 to 64 characters`);
      }
      if (orders.push(order) > maxImport)
        throw new RpcError(Status.RESOURCE_EXHAUSTED, `An import takes at most ${maxImport} orders`);
    }
    await this.save(orders);
    return { imported: orders.length };
  }

  private async save(orders: Order[]): Promise<void> {
    for (const order of orders) {
      if (!(await this.store.add(order))) throw new RpcError(Status.ALREADY_EXISTS, `Order ${order.id} exists`);
    }
  }
}

/** Another service's error reaches our caller as a bare INTERNAL, unless we pass it on by choice. */
function forwardStockErrors(error: unknown): never {
  if (error instanceof RpcError && error.code === Status.FAILED_PRECONDITION) {
    throw new RpcError(error.code, error.message, { details: error.details });
  }
  if (error instanceof RpcError && error.code === Status.UNAVAILABLE) {
    throw new RpcError(error.code, 'The inventory is unavailable', { cause: error });
  }
  throw error;
}
