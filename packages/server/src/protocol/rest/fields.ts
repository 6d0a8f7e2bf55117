import type { DescField, DescMessage } from '@bufbuild/protobuf';
import type { ReflectMessage } from '@bufbuild/protobuf/reflect';

/** A field of a message, a field of that field, and so on. Never empty. */
export type FieldPath = readonly DescField[];

const fieldsByName = new WeakMap<DescMessage, ReadonlyMap<string, DescField>>();

/** By its name in the proto or in JSON. Names come from callers, so they never index an object. */
function fieldNamed(schema: DescMessage, name: string): DescField | undefined {
  let fields = fieldsByName.get(schema);
  if (!fields) {
    const byJsonName = schema.fields.map((field) => [field.jsonName, field] as const);
    fields = new Map([...byJsonName, ...schema.fields.map((field) => [field.name, field] as const)]);
    fieldsByName.set(schema, fields);
  }
  return fields.get(name);
}

/** Follows names from field to field. If they lead nowhere, it returns the reason. */
export function resolveFields(schema: DescMessage, names: readonly string[]): FieldPath | string {
  const path: DescField[] = [];
  for (const name of names) {
    const outer = path.at(-1);
    if (outer && outer.fieldKind !== 'message') return `${outer.name} is ${kindOf(outer)}, so no name can follow it`;
    const parent = outer?.message ?? schema;
    const field = fieldNamed(parent, name);
    if (!field) return `${parent.typeName} has no field ${quote(name)}`;
    path.push(field);
  }
  return path;
}

export function kindOf({ fieldKind }: DescField): string {
  return { scalar: 'a scalar', enum: 'an enum', message: 'a message', list: 'repeated', map: 'a map' }[fieldKind];
}

/** Sets the last field of the path, or adds to it if it is repeated. Makes the messages on the way. */
export function setAt(target: ReflectMessage, path: FieldPath, value: unknown, depth = 0): void {
  const field = path[depth] as DescField;
  if (field.fieldKind === 'list') return target.get(field).add(value);
  if (depth === path.length - 1) return target.set(field, value);
  const inner = target.get(field) as ReflectMessage;
  setAt(inner, path, value, depth + 1);
  target.set(field, inner);
}

/** The field that setting this path would clear, since both are in one oneof. */
export function rivalAt(target: ReflectMessage, path: FieldPath, depth = 0): DescField | undefined {
  const field = path[depth] as DescField;
  const chosen = field.oneof && target.oneofCase(field.oneof);
  if (chosen && chosen !== field) return chosen;
  if (depth === path.length - 1 || !target.isSet(field)) return undefined;
  return rivalAt(target.get(field) as ReflectMessage, path, depth + 1);
}

/** A caller's text, cut to a length that an error can carry. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 100 ? `${text.slice(0, 100)}...` : text);
}
