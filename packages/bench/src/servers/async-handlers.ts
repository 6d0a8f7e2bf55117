import { Greeter, Pricing, Visit } from '../work';
import type { Ping, Priced } from '../work';

const greeter = new Greeter();
const pricing = new Pricing();

/** nice-grpc and connect-node both take a service as async functions and generators. */
export const handlers = {
  async greet(request: Ping): Promise<Ping> {
    return greeter.greet(new Visit().note(request));
  },
  async price<Order extends Priced>(order: Order): Promise<Order> {
    return pricing.price(new Visit().note(order));
  },
  async mirror<Blob>(blob: Blob): Promise<Blob> {
    return new Visit().note(blob);
  },
  async *download(request: Ping): AsyncIterable<Ping> {
    const { text, count: length } = new Visit().note(request);
    for (let count = 1; count <= length; count++) yield greeter.greet({ text, count });
  },
  async upload(pings: AsyncIterable<Ping>): Promise<Ping> {
    const visit = new Visit();
    let count = 0;
    for await (const ping of pings) count += visit.note(ping).count;
    return { text: '', count };
  },
  async *chat(pings: AsyncIterable<Ping>): AsyncIterable<Ping> {
    const visit = new Visit();
    for await (const ping of pings) yield greeter.greet(visit.note(ping));
  },
};
