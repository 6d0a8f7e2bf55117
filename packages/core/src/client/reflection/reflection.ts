import type { DescService, JsonValue } from '@bufbuild/protobuf';
import type { CallOptions } from '../call/call-options';

/** As for a call. Without any `timeoutMs`, here or on the channel, a look-up gives up after 30 s. */
export type LookupOptions = Pick<CallOptions, 'timeoutMs' | 'signal' | 'metadata' | 'detached'>;

/** What a server says about itself. It is asked on first use, and its answers are kept with the channel. */
export interface Reflection {
  /** Full names, sorted. */
  listServices(options?: LookupOptions): Promise<string[]>;
  /** By the service's full name, such as `shop.v1.OrderService`. */
  stub(service: string, options?: LookupOptions): Promise<ReflectedStub>;
  /** One for each service that a file declares, such as `shop/v1/orders.proto`. */
  stubsInFile(file: string, options?: LookupOptions): Promise<ReflectedStub[]>;
  /** Forgets the answers, so that the next look-up asks again. A stub that you hold keeps its schema. */
  refresh(): void;
}

/** One request, or any number of them for a method that takes a stream. */
type JsonRequests = JsonValue | Iterable<JsonValue> | AsyncIterable<JsonValue>;

/** A stub whose messages are protobuf's JSON. A method is named as in the proto, `PlaceOrder`, or as `placeOrder`. */
export interface ReflectedStub {
  /** Describes the methods and their messages. */
  readonly service: DescService;
  /** For a method with one response. */
  call(method: string, request: JsonRequests, options?: CallOptions): Promise<JsonValue>;
  /** For any method. Nothing is sent, and nothing thrown, before the first read. */
  stream(method: string, request: JsonRequests, options?: CallOptions): AsyncIterable<JsonValue>;
}
