import { ScalarType, create } from '@bufbuild/protobuf';
import type { DescField, DescMessage } from '@bufbuild/protobuf';
import { WireType } from '@bufbuild/protobuf/wire';
import { MAX_DEPTH, heldAsJson, tagOf, unwrappedField } from './fields';
import { scalarWriters } from './write-scalar';

export interface ReaderSource {
  /** The body of a function of `children`, `blank`, `readOthers` and `plainBytes` that returns the reader. */
  readonly code: string;
  /** The tags that the code reads itself. */
  readonly tags: ReadonlySet<number>;
  /** The schemas whose readers the code expects in `children`. */
  readonly children: readonly DescMessage[];
}

/** A schema may come from a remote server's reflection, so its names enter the code only as string literals. */
const quote = JSON.stringify;

/**
 * Code that reads the common kinds of field of one schema. A function of its own lets V8 specialise on the message's
 * shape, which it cannot do for the shared closures that `fromBinary` is made of.
 */
export function readerSource(schema: DescMessage): ReaderSource {
  const children: DescMessage[] = [];
  const cases = new Map(schema.fields.filter(isCommon).flatMap((field) => casesFor(field, children)));
  // A tag of five bytes or more may be malformed, which only protobuf-es's own check tells.
  const code = `'use strict';
    return function read(reader, length, depth, message = ${blankSource(schema)}) {
      if (depth > ${MAX_DEPTH}) throw new RangeError('nested too deeply');
      const end = reader.pos + length;
      while (reader.pos < end) {
        const start = reader.pos;
        const tag = reader.uint32();
        switch (reader.pos - start < 5 ? tag : 0) {
          ${[...cases].map(([tag, statement]) => `case ${tag}: ${statement}; break;`).join('\n')}
          default: readOthers(reader, start, end, depth, message);
        }
      }
      if (reader.pos > end) throw new RangeError('a field runs past its message');
      return message;
    };`;
  return { code, tags: new Set(cases.keys()), children };
}

function isCommon(field: DescField): boolean {
  if (field.fieldKind === 'map' || field.enum?.open === false) return false;
  return !field.message || !(field.delimitedEncoding || heldAsJson(field) || unwrappedField(field));
}

function casesFor(field: DescField, children: DescMessage[]): [tag: number, statement: string][] {
  const name = quote(field.localName);
  const target = `message[${quote((field.oneof ?? field).localName)}]`;
  const store = (value: string): string => {
    if (field.fieldKind === 'list') return `${target}.push(${value})`;
    return `${target} = ${field.oneof ? `{ case: ${name}, value: ${value} }` : value}`;
  };
  const delimitedTag = tagOf(field.number, WireType.LengthDelimited);

  if (field.message) {
    // A message field that comes twice is merged.
    let earlier = field.fieldKind === 'list' ? 'undefined' : target;
    if (field.oneof) earlier = `${target}.case === ${name} ? ${target}.value : undefined`;
    const child = `children[${children.push(field.message) - 1}]`;
    return [[delimitedTag, store(`${child}.read(reader, reader.uint32(), depth + 1, ${earlier})`)]];
  }

  const type = field.scalar ?? ScalarType.INT32;
  const { wireType } = scalarWriters[type];
  const statement = store(scalarSource(field, type));
  const cases: [number, string][] = [[tagOf(field.number, wireType), statement]];
  if (field.fieldKind === 'list' && wireType !== WireType.LengthDelimited) {
    cases.push([delimitedTag, `for (const last = reader.uint32() + reader.pos; reader.pos < last; ) ${statement}`]);
  }
  return cases;
}

function scalarSource(field: DescField, type: ScalarType): string {
  if (type === ScalarType.STRING) return `reader.string(${Boolean(field.utf8Validation)})`;
  if (type === ScalarType.BYTES) return 'plainBytes(reader.bytes())';
  const call = `reader.${ScalarType[type].toLowerCase()}()`;
  return 'longAsString' in field && field.longAsString && call.endsWith('64()') ? `String(${call})` : call;
}

/** What `create(schema)` gives, as a literal unless the message inherits defaults. */
function blankSource(schema: DescMessage): string {
  const blank = create(schema);
  if (Object.getPrototypeOf(blank) !== Object.prototype) return 'blank()';
  const properties = Object.entries(blank).map(([name, zero]) => `${quote(name)}: ${zeroSource(zero)}`);
  return `{ ${properties.join(', ')} }`;
}

function zeroSource(zero: unknown): string {
  if (typeof zero === 'bigint') return `${zero}n`;
  if (ArrayBuffer.isView(zero)) return 'new Uint8Array(0)';
  return typeof zero === 'object' && zero !== null && 'case' in zero ? '{ case: undefined }' : quote(zero);
}
