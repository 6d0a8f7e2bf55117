import { type Shape, choices } from './alternative';

interface Definition {
  readonly innerType?: ZodSchema;
  readonly in?: ZodSchema;
  readonly schema?: ZodSchema;
  readonly effect?: { readonly type: string };
  readonly unknownKeys?: string;
  readonly catchall?: ZodSchema;
  readonly typeName?: string;
  readonly values?: unknown;
  readonly entries?: Record<string, unknown>;
}

export interface ZodSchema {
  readonly shape?: Record<string, ZodSchema>;
  /** Of zod/mini. */
  readonly def?: Definition;
  /** Of zod 3. */
  readonly _def?: Definition;
}

/** The keys and enums of zod 3 and zod/mini, which offer no JSON Schema. Validation finds out the other types. */
export function fromZod(schema: ZodSchema | undefined): Shape {
  const definition = schema?.def ?? schema?._def;
  if (!definition || definition.effect?.type === 'preprocess') return [];
  const { innerType, unknownKeys, catchall, typeName, values, entries } = definition;
  const fields = schema?.shape;
  if (fields) {
    const isOpen = unknownKeys === 'passthrough' || (catchall && catchall._def?.typeName !== 'ZodNever');
    const child = (key: string): Shape => fromZod(Object.hasOwn(fields, key) ? fields[key] : undefined);
    return [{ type: 'object', keys: Object.keys(fields), others: isOpen ? 'kept' : 'dropped', child }];
  }
  if (entries) return choices(Object.values(entries));
  if (typeName === 'ZodEnum') return choices(values as string[]);
  return fromZod(innerType ?? definition.in ?? definition.schema);
}
