import { type DescEnum, type DescField, type DescMessage, ScalarType, create, fromJson } from '@bufbuild/protobuf';
import { reflect } from '@bufbuild/protobuf/reflect';
import { DurationSchema, FieldMaskSchema, TimestampSchema, isWrapperDesc } from '@bufbuild/protobuf/wkt';

/** How the text of a path variable or a query parameter becomes the value of one type of field. */
export interface TextType {
  /** Ends the sentence "It must be ...". */
  readonly expected: string;
  /** Gives what protobuf-es's reflection takes, or `undefined` for text that does not fit. */
  parse(text: string): unknown;
}

const MAX_FLOAT = 3.4028235677973362e38;
const DECIMAL = /^-?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const BASE64 = /^([\w+/-]{4})*([\w+/-]{2}(==)?|[\w+/-]{3}=?)?$/;
const FIELD_PATH = /^(\*|[a-z_]\w*(\.\w+)*)$/i;

// Python's requests spells them with a capital.
const BOOLS = new Map(Object.entries({ true: true, false: false, True: true, False: false, 1: true, 0: false }));

/** A query turns `+` into a space. Where no space can be meant, a caller has forgotten to escape a plus. */
const withPlus = (text: string): string => text.replaceAll(' ', '+');

function integer(bits: 32 | 64, isSigned: boolean): TextType {
  const min = isSigned ? -(2n ** BigInt(bits - 1)) : 0n;
  const max = min + 2n ** BigInt(bits) - 1n;
  return {
    expected: `a whole number from ${min} to ${max}`,
    parse(text) {
      const value = /^-?\d{1,32}$/.test(text) ? BigInt(text) : undefined;
      if (value === undefined || value < min || value > max) return undefined;
      return bits === 32 ? Number(value) : value;
    },
  };
}

function fraction(max: number, round: (value: number) => number): TextType {
  return {
    expected: `a number between -${max.toPrecision(2)} and ${max.toPrecision(2)}, NaN, Infinity or -Infinity`,
    parse(text) {
      if (/^(NaN|-?Infinity)$/.test(text)) return Number(text);
      const value = DECIMAL.test(withPlus(text)) ? Number(withPlus(text)) : NaN;
      return Math.abs(value) <= max ? round(value) : undefined;
    },
  };
}

const INT32 = integer(32, true);

const SCALARS: Readonly<Record<ScalarType, TextType>> = {
  [ScalarType.STRING]: { expected: 'text', parse: (text) => text },
  [ScalarType.BOOL]: { expected: 'true or false', parse: (text) => BOOLS.get(text) },
  [ScalarType.BYTES]: {
    expected: 'base64',
    parse: (text) => (BASE64.test(withPlus(text)) ? new Uint8Array(Buffer.from(withPlus(text), 'base64')) : undefined),
  },
  [ScalarType.DOUBLE]: fraction(Number.MAX_VALUE, Number),
  [ScalarType.FLOAT]: fraction(MAX_FLOAT, Math.fround),
  [ScalarType.INT32]: INT32,
  [ScalarType.SINT32]: INT32,
  [ScalarType.SFIXED32]: INT32,
  [ScalarType.UINT32]: integer(32, false),
  [ScalarType.FIXED32]: integer(32, false),
  [ScalarType.INT64]: integer(64, true),
  [ScalarType.SINT64]: integer(64, true),
  [ScalarType.SFIXED64]: integer(64, true),
  [ScalarType.UINT64]: integer(64, false),
  [ScalarType.FIXED64]: integer(64, false),
};

function fromJsonText(schema: DescMessage, text: string): unknown {
  try {
    return reflect(schema, fromJson(schema, text));
  } catch {
    return undefined;
  }
}

/** `Date` takes the 30th of February for a day in March. */
function isRealDay(day: string): boolean {
  const date = new Date(day);
  return !Number.isNaN(date.getTime()) && date.toISOString().startsWith(day);
}

const WELL_KNOWN: Readonly<Record<string, TextType>> = {
  'google.protobuf.Timestamp': {
    expected: 'a time such as 2030-01-31T12:00:00Z',
    parse: (text) => (isRealDay(text.slice(0, 10)) ? fromJsonText(TimestampSchema, withPlus(text)) : undefined),
  },
  'google.protobuf.Duration': {
    expected: 'seconds, such as 1.5s',
    parse: (text) => (/^-?\d+(\.\d{1,9})?s$/.test(text) ? fromJsonText(DurationSchema, text) : undefined),
  },
  'google.protobuf.FieldMask': {
    expected: 'names of fields with commas between them',
    parse(text) {
      const names = text === '' ? [] : text.split(',');
      if (!names.every((name) => FIELD_PATH.test(name))) return undefined;
      const paths = names.map((name) => name.replace(/[A-Z]/g, (capital) => `_${capital.toLowerCase()}`));
      return reflect(FieldMaskSchema, create(FieldMaskSchema, { paths }));
    },
  },
};

function enumType({ typeName, values, open }: DescEnum): TextType {
  const byName = new Map(values.flatMap(({ name, jsonName, number }) => [name, jsonName].map((key) => [key, number])));
  return {
    expected: `a value of ${typeName}, such as ${values.at(-1)?.name}`,
    parse(text) {
      const number = byName.get(text) ?? INT32.parse(text);
      return open || values.some((value) => value.number === number) ? number : undefined;
    },
  };
}

function messageType(schema: DescMessage): TextType | undefined {
  if (!isWrapperDesc(schema)) return schema.typeName.startsWith('google.') ? WELL_KNOWN[schema.typeName] : undefined;
  const inner = SCALARS[schema.fields[0].scalar];
  return {
    expected: inner.expected,
    parse(text) {
      const value = inner.parse(text);
      return value === undefined ? undefined : reflect(schema, create(schema as DescMessage, { value }));
    },
  };
}

const enumTypes = new WeakMap<DescEnum, TextType>();

/** For a repeated field, that of one item. A map, a repeated message and an ordinary message have none. */
export function textTypeOf(field: DescField): TextType | undefined {
  if (field.fieldKind === 'map') return undefined;
  if (field.scalar !== undefined) return SCALARS[field.scalar];
  if (field.message) return field.fieldKind === 'list' ? undefined : messageType(field.message);
  if (!enumTypes.has(field.enum)) enumTypes.set(field.enum, enumType(field.enum));
  return enumTypes.get(field.enum);
}
