import * as v from 'valibot';
import { type Shape, anyOf, choices } from './alternative';

export interface ValibotSchema {
  readonly kind?: string;
  readonly type?: string;
  readonly pipe?: readonly ValibotSchema[];
  readonly wrapped?: ValibotSchema;
  readonly entries?: Record<string, ValibotSchema>;
  readonly options?: readonly unknown[];
  readonly literal?: unknown;
  readonly item?: ValibotSchema;
  readonly items?: readonly ValibotSchema[];
  readonly value?: ValibotSchema;
  readonly rest?: ValibotSchema;
}

// Many channels share one schema.
const shapes = new WeakMap<ValibotSchema, Shape>();

export function fromValibot(schema: ValibotSchema | undefined): Shape {
  if (!schema) return [];
  if (!shapes.has(schema)) shapes.set(schema, describe(schema));
  return shapes.get(schema)!;
}

function describe(schema: ValibotSchema): Shape {
  const { type = '', wrapped, entries, options = [], item, items, pipe = [] } = schema;
  if (wrapped) return [...fromValibot(wrapped), ...(/^null(able|ish)$/.test(type) ? [{ type: 'null' }] : [])];
  if ('quantity' in v.getMetadata(schema as v.GenericSchema)) return [{ type: 'number' }];
  if (entries) {
    const child = (key: string): Shape => fromValibot(Object.hasOwn(entries, key) ? entries[key] : schema.rest);
    const others = type === 'strict_object' ? 'refused' : type === 'object' ? 'dropped' : 'kept';
    return [{ type: 'object', keys: Object.keys(entries), others, child }];
  }
  if (item || items) return [{ type: 'array', child: (index) => fromValibot(item ?? items?.[Number(index)]) }];
  if (type === 'record') return [{ type: 'object', others: 'kept', child: () => fromValibot(schema.value) }];
  if (type === 'literal') return choices([schema.literal]);
  if (type === 'picklist' || type === 'enum') return choices(options);
  if (/^(string|number|boolean|bigint|null)$/.test(type)) {
    // Text that is only tidied on its way to a list of words is one of those words.
    const next = pipe.slice(1).find((step) => !/^(trim|to_lower_case|to_upper_case)$/.test(step.type ?? ''));
    return next?.type === 'picklist' ? fromValibot(next) : [{ type }];
  }
  return anyOf(options.map((option) => fromValibot(option as ValibotSchema)));
}
