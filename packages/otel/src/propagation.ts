import type { CallContext } from '@grpc-di/core';
import { type Context, ROOT_CONTEXT, type TextMapGetter, type TextMapSetter, propagation } from '@opentelemetry/api';

type Metadata = CallContext['metadata'];

const getter: TextMapGetter<Metadata> = {
  keys: (metadata) => Object.keys(metadata.getMap()),
  get(metadata, key) {
    const values = metadata.get(key).filter((value) => typeof value === 'string');
    return values.length > 1 ? values : values[0];
  },
};

const setter: TextMapSetter<Metadata> = { set: (metadata, key, value) => metadata.set(key, value) };

/** From the root: what is active when a call arrives belongs to whatever opened the port. */
export function extractContext(metadata: Metadata): Context {
  return propagation.extract(ROOT_CONTEXT, metadata, getter);
}

export function injectContext(context: Context, metadata: Metadata): void {
  propagation.inject(context, metadata, setter);
}
