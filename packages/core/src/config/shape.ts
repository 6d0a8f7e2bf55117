import type { StandardJSONSchemaV1, StandardSchemaV1 } from '@standard-schema/spec';
import * as v from 'valibot';

/**
 * What a schema accepts at one place, as far as it tells: enough to spell keys and to convert text.
 * It is a list of alternatives, which is empty when nothing is known.
 */
export type Shape = readonly Alternative[];

interface Alternative {
  /** A JSON Schema type name, or `bigint`. */
  readonly type: string;
  readonly keys?: readonly string[];
  /** Whether other keys are refused. */
  readonly strict?: boolean;
  /** Lazy, because schemas may be recursive. */
  readonly child?: (key: string) => Shape;
}

export const accepts = (shape: Shape, type: string): boolean => shape.some((option) => option.type === type);
export const knownKeys = (shape: Shape): string[] => [...new Set(shape.flatMap(({ keys = [] }) => keys))];

export function shapeAt(shape: Shape, path: readonly string[]): Shape {
  return path.reduce((parent, key) => parent.flatMap(({ child }) => child?.(key) ?? []), shape);
}

export function refusesKey(shape: Shape, key: string): boolean {
  const objects = shape.filter(({ type }) => type === 'object');
  return objects.length > 0 && objects.every(({ strict, keys }) => strict && !keys?.includes(key));
}

/** The shape of a whole config that has `shape` at `path`. */
export function nestShape(shape: Shape, path: readonly string[]): Shape {
  return path.reduceRight<Shape>(
    (inner, name) => [{ type: 'object', keys: [name], child: (key) => (key === name ? inner : []) }],
    shape,
  );
}

const shapes = new WeakMap<StandardSchemaV1, Shape>();

export function shapeOf(schema: StandardSchemaV1): Shape {
  let shape = shapes.get(schema);
  if (!shape) {
    shape = schema['~standard'].vendor === 'valibot' ? fromValibot(schema as ValibotSchema) : viaJsonSchema(schema);
    shapes.set(schema, shape);
  }
  return shape;
}

interface ValibotSchema {
  readonly type?: string;
  readonly wrapped?: ValibotSchema;
  readonly entries?: Record<string, ValibotSchema>;
  readonly options?: readonly unknown[];
  readonly literal?: unknown;
  readonly item?: ValibotSchema;
  readonly items?: readonly ValibotSchema[];
  readonly value?: ValibotSchema;
  readonly rest?: ValibotSchema;
}

function fromValibot(schema: ValibotSchema | undefined): Shape {
  if (!schema) return [];
  const { type = '', wrapped, entries, options = [], item, items } = schema;
  if (wrapped) return [...fromValibot(wrapped), ...(/^null(able|ish)$/.test(type) ? [{ type: 'null' }] : [])];
  if ('quantity' in v.getMetadata(schema as v.GenericSchema)) return [{ type: 'number' }];
  if (entries) {
    const child = (key: string): Shape => fromValibot(Object.hasOwn(entries, key) ? entries[key] : schema.rest);
    return [{ type: 'object', keys: Object.keys(entries), strict: type === 'strict_object', child }];
  }
  if (item || items) return [{ type: 'array', child: (index) => fromValibot(item ?? items?.[Number(index)]) }];
  if (type === 'record') return [{ type: 'object', child: () => fromValibot(schema.value) }];
  if (type === 'literal') return [{ type: typeof schema.literal }];
  if (type === 'picklist' || type === 'enum') return options.map((option) => ({ type: typeof option }));
  if (/^(string|number|boolean|bigint|null)$/.test(type)) return [{ type }];
  return options.flatMap((option) => fromValibot(option as ValibotSchema));
}

interface JsonSchema {
  readonly $ref?: string;
  readonly $defs?: Record<string, JsonSchema>;
  readonly type?: string | string[];
  readonly enum?: unknown[];
  readonly anyOf?: JsonSchema[];
  readonly oneOf?: JsonSchema[];
  readonly allOf?: JsonSchema[];
  readonly properties?: Record<string, JsonSchema>;
  readonly additionalProperties?: JsonSchema | boolean;
  readonly prefixItems?: JsonSchema[];
  readonly items?: JsonSchema;
}

function viaJsonSchema(schema: StandardSchemaV1): Shape {
  const { jsonSchema } = schema['~standard'] as Partial<StandardJSONSchemaV1.Props>;
  try {
    const root = jsonSchema?.input({
      target: 'draft-2020-12',
      libraryOptions: { unrepresentable: 'any', override: forgetPreprocessed },
    });
    return root ? fromJsonSchema(root, root) : [];
  } catch {
    // The schema cannot describe itself. Validation then finds out which text needs converting.
    return [];
  }
}

interface ZodNode {
  readonly def?: { readonly type?: string; readonly in?: ZodNode };
}

/** Zod describes `z.preprocess` by its result, but its function expects the text as it was written. */
function forgetPreprocessed({ zodSchema, jsonSchema }: { zodSchema?: ZodNode; jsonSchema?: object }): void {
  if (zodSchema?.def?.in?.def?.type !== 'transform' || !jsonSchema) return;
  for (const key of Object.keys(jsonSchema)) Reflect.deleteProperty(jsonSchema, key);
}

function fromJsonSchema(schema: JsonSchema | boolean | undefined, root: JsonSchema): Shape {
  if (typeof schema !== 'object') return [];
  const { $ref, properties = {}, additionalProperties: others } = schema;
  if ($ref) return fromJsonSchema($ref === '#' ? root : root.$defs?.[$ref.replace('#/$defs/', '')], root);
  const options = schema.anyOf ?? schema.oneOf ?? schema.allOf;
  if (options) return options.flatMap((option) => fromJsonSchema(option, root));
  return [schema.type ?? schema.enum?.map((value) => typeof value) ?? []].flat().map((type): Alternative => {
    if (type === 'array')
      return { type, child: (at) => fromJsonSchema(schema.prefixItems?.[+at] ?? schema.items, root) };
    if (type !== 'object') return { type: type === 'integer' ? 'number' : type };
    const child = (key: string): Shape =>
      fromJsonSchema(Object.hasOwn(properties, key) ? properties[key] : others, root);
    return { type, keys: Object.keys(properties), strict: others === false, child };
  });
}
