import { type DescField, type DescMessage, ScalarType } from '@bufbuild/protobuf';
import { WireType } from '@bufbuild/protobuf/wire';
import { Presence, heldAsJson, tagOf, unwrappedField } from './fields';
import { scalarWriters } from './write-scalar';

export interface WriterSource {
  /** The body of a function of `children`, `steps`, `writeStep` and `blame` that returns a writer of all fields. */
  readonly code: string;
  /** The schemas whose writers the code expects in `children`. */
  readonly children: readonly DescMessage[];
}

/** For the commonest types: the test for a value that needs no conversion, for one that is not zero, and the method. */
const PLAIN_SCALARS: Partial<Record<ScalarType, readonly [isPlain: string, isSet: string, method: string]>> = {
  [ScalarType.STRING]: [`typeof value === 'string'`, `value !== ''`, 'string'],
  [ScalarType.BOOL]: [`typeof value === 'boolean'`, 'value', 'bool'],
  [ScalarType.INT32]: [`typeof value === 'number' && (value | 0) === value`, 'value !== 0', 'int32'],
  [ScalarType.UINT32]: [`typeof value === 'number' && value >>> 0 === value`, 'value !== 0', 'uint32'],
  [ScalarType.DOUBLE]: [`typeof value === 'number'`, '!Object.is(value, 0)', 'double'],
};

/**
 * Code that writes the common kinds of field of one schema, for the same reason as `reader-source.ts`. Any other field,
 * and any value that is not plainly right, goes to the closures of `write-field.ts`, which convert it or say what is wrong.
 */
export function writerSource(fields: readonly DescField[]): WriterSource {
  const children: DescMessage[] = [];
  const statements = fields.map((field, index) => {
    const otherwise = `writeStep(output, steps[${index}], message, value, isMessage);`;
    // A schema may come from a remote server's reflection, so its names enter the code only as string literals.
    return `step = ${index}; value = message[${JSON.stringify((field.oneof ?? field).localName)}];
      ${fieldSource(field, children, otherwise) ?? otherwise}`;
  });
  const code = `'use strict';
    return function write(output, message, isMessage) {
      const { writer } = output;
      let step, value, item = -1;
      try {
        ${statements.join('\n')}
      } catch (failure) {
        throw blame(steps[step], item, failure);
      }
    };`;
  return { code, children };
}

function fieldSource(field: DescField, children: DescMessage[], otherwise: string): string | undefined {
  if (field.oneof || field.fieldKind === 'map' || field.presence === Presence.REQUIRED) return undefined;
  if (field.message) {
    if (field.delimitedEncoding || heldAsJson(field) || unwrappedField(field)) return undefined;
    const tag = tagOf(field.number, WireType.LengthDelimited);
    const write = (message: string): string => `{
      writer.uint32(${tag}); const start = output.open();
      children[${children.push(field.message) - 1}](output, ${message}); output.close(start);
    }`;
    if (field.fieldKind === 'message') return `if (value != null) ${write('value')}`;
    return `if (Array.isArray(value)) { for (item = 0; item < value.length; item++) ${write('value[item]')} item = -1; }
      else ${otherwise}`;
  }
  const type = field.scalar ?? ScalarType.INT32;
  const plain = PLAIN_SCALARS[type];
  if (!plain || field.fieldKind === 'list' || field.presence !== Presence.IMPLICIT) return undefined;
  const [isPlain, isSet, method] = plain;
  const tag = tagOf(field.number, scalarWriters[type].wireType);
  return `if (${isPlain}) { if (${isSet}) writer.uint32(${tag}).${method}(value); } else ${otherwise}`;
}
