import type { Class } from '@grpc-di/core';
import type { Node } from '@grpc-di/core/internal';
import type { ServedService } from './served';

/** A service and the provider that serves it. */
export interface Binding extends ServedService {
  /** With its wrappers. */
  readonly node: Node;
  /** The classes whose decorators count: the token, so that an override keeps its guards, and what implements it. */
  readonly classes: readonly Class[];
  /** The class of a value, and those behind an alias. Their interceptors run too, but they open no method. */
  readonly standIns: readonly Class[];
}
