// What every server does, whatever its framework: two shared services and one object per call.
import { join } from 'node:path';

export const PROTO_PATH = join(__dirname, '../proto/bench.proto');
export const HOST = '127.0.0.1';

export interface Ping {
  text: string;
  count: number;
}

export interface Priced {
  items: { price: number; quantity: number }[];
  total: number;
}

export class Greeter {
  greet({ text, count }: Ping): Ping {
    return { text: `Hello, ${text}`, count: count + 1 };
  }
}

export class Pricing {
  price<Order extends Priced>(order: Order): Order {
    order.total = order.items.reduce((total, item) => total + item.price * item.quantity, 0);
    return order;
  }
}

/** The state of one call. */
export class Visit {
  handled = 0;

  note<T>(message: T): T {
    this.handled++;
    return message;
  }
}
