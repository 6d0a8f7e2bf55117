import type { DescMessage, DescMethod } from '@bufbuild/protobuf';
import type { Logger } from '@grpc-di/core';
import type { Codec, Container, Node } from '@grpc-di/core/internal';
import type { ServerConfig } from '../server-config';

/** What all the calls of one server share. */
export interface ServerContext {
  readonly container: Container;
  readonly config: ServerConfig;
  readonly logger: Logger;
  readonly errorMappers: readonly Node[];
}

/** Everything about one method that can be decided at start. */
export interface Route {
  readonly method: DescMethod;
  readonly streamsRequests: boolean;
  readonly streamsResponses: boolean;
  readonly input: Codec<DescMessage>;
  readonly output: Codec<DescMessage>;
  readonly servicer: Node;
  /** Outermost first. */
  readonly interceptors: readonly Node[];
}
