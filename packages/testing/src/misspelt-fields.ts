import type { DescField, DescMessage } from '@bufbuild/protobuf';
import { CodecError, suggest } from '@grpc-di/core/internal';

type Fields = Readonly<Record<string, unknown>>;

// Past this the codec refuses the message, a circular one too.
const MAX_DEPTH = 100;

/**
 * Throws for a key that was meant for a field, which would be sent empty. The compiler sees such a key only if the
 * handler has a return type. Other keys pass, since a row from a database may well have more than the message.
 */
export function assertFieldNames(schema: DescMessage, response: unknown): void {
  const seen = new Set<unknown>();
  const visit = (type: DescMessage, value: unknown, path: string, depth: number): void => {
    if (!isObject(value) || depth > MAX_DEPTH || seen.has(value)) return;
    seen.add(value);
    for (const key of Object.keys(value)) {
      const advice = value[key] == null ? undefined : adviceFor(type, value, key);
      if (advice) throw new CodecError(`Invalid key ${path}${key} of ${schema.typeName}: it is no field. ${advice}`);
    }
    for (const field of type.fields) {
      for (const [step, child] of messagesIn(field, value)) visit(field.message!, child, `${path}${step}.`, depth + 1);
    }
    seen.delete(value);
  };
  visit(schema, response, '', 0);
}

function adviceFor(type: DescMessage, value: Fields, key: string): string | undefined {
  if (key.startsWith('$') || type.members.some(({ localName }) => localName === key)) return undefined;
  const unset = type.members.filter(({ localName }) => isUnset(value, localName));
  const candidates = unset.flatMap((member) => (member.kind === 'oneof' ? [member, ...member.fields] : [member]));
  const names = candidates.map(({ localName }) => localName);
  // Short words are all close to each other, so among them only case and underscores are a mistake.
  const name = names.includes(key) ? key : suggest(key, names, key.length < 6 ? 0 : 1);
  const meant = candidates.find((each) => each.localName === name || (each.kind === 'field' && each.jsonName === key));
  if (meant?.kind !== 'field' || !meant.oneof) return meant && `Did you mean ${meant.localName}?`;
  return `Write ${meant.oneof.localName}: { case: '${meant.localName}', value }.`;
}

/** A full message, which a handler may have spread, has a zero in each field that is not set. */
function isUnset(value: Fields, name: string): boolean {
  const own = value[name];
  if (own == null || !('$typeName' in value)) return own == null;
  return !own || (Array.isArray(own) && own.length === 0) || (isObject(own) && 'case' in own && !own.case);
}

function messagesIn(field: DescField, parent: Fields): [step: string, value: unknown][] {
  // A Struct is held as JSON, whose keys are free.
  if (!field.message || field.message.typeName === 'google.protobuf.Struct') return [];
  const { localName } = field.oneof ?? field;
  const value = parent[localName];
  if (field.oneof)
    return isObject(value) && value.case === field.localName ? [[`${localName}.value`, value.value]] : [];
  if (field.fieldKind === 'message') return [[localName, value]];
  // The keys of a map are data, and are not shown.
  if (field.fieldKind === 'map')
    return isObject(value) ? Object.values(value).map((item) => [`${localName}[…]`, item]) : [];
  return Array.isArray(value) ? value.map((item, index) => [`${localName}[${index}]`, item]) : [];
}

function isObject(value: unknown): value is Fields {
  return Object.prototype.toString.call(value) === '[object Object]';
}
