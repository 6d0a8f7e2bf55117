import { ScalarType, create, fromBinary, toBinary } from '@bufbuild/protobuf';
import { BinaryWriter, WireType } from '@bufbuild/protobuf/wire';
import { FileDescriptorProtoSchema, StructSchema } from '@bufbuild/protobuf/wkt';
import fc from 'fast-check';
import { KindsSchema } from '../../../../../test/gen/grpc_di/test/v1/kinds_pb';
import { LegacySchema } from '../../../../../test/gen/grpc_di/test/v1/legacy_pb';
import { ModernSchema } from '../../../../../test/gen/grpc_di/test/v1/modern_pb';
import { CodecError, codecFor } from './codec';

// Lets the tests see whether the codec gave up and handed the whole message to protobuf-es.
jest.mock('@bufbuild/protobuf', () => {
  const actual = jest.requireActual('@bufbuild/protobuf');
  return { ...actual, fromBinary: jest.fn(actual.fromBinary) };
});

const runs = { seed: 20240229, numRuns: 200 };
const text = fc.oneof(fc.string(), fc.string({ unit: 'binary', maxLength: 60, size: 'max' }), fc.constant('\ud800'));
const key = fc.oneof(fc.string(), fc.constant('__proto__'));
const json = fc.jsonValue({ maxDepth: 2 }).map((value) => JSON.parse(JSON.stringify(value)));
const someOf = (item) => fc.array(item, { maxLength: 3 });

function scalarOf(type, asString = false) {
  const name = ScalarType[type];
  const unsigned = /^(UINT|FIXED)/.test(name);
  if (name.endsWith('32')) return unsigned ? fc.nat(2 ** 32 - 1) : fc.integer();
  if (name.endsWith('64')) {
    const long = unsigned ? fc.bigInt(0n, 2n ** 64n - 1n) : fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n);
    return asString ? long.map(String) : long;
  }
  const large = fc.nat(255).map((fill) => new Uint8Array(4096 + fill).fill(fill));
  const bytes = fc.oneof({ arbitrary: fc.uint8Array(), weight: 15 }, { arbitrary: large, weight: 1 });
  return { BOOL: fc.boolean(), STRING: text, FLOAT: fc.float(), DOUBLE: fc.double(), BYTES: bytes }[name];
}

function elementOf(field, depth) {
  // fromBinary loses an unknown value of a closed enum when other unknown fields come too; see the last test.
  if (field.enum)
    return fc.constantFrom(...field.enum.values.map(({ number }) => number), ...(field.enum.open ? [99] : []));
  if (!field.message) return scalarOf(field.scalar, field.longAsString);
  const { typeName, fields } = field.message;
  if (typeName === 'google.protobuf.Struct' && field.parent.name !== 'Value') {
    return someOf(fc.tuple(key, json)).map(Object.fromEntries);
  }
  const unwrapped = field.fieldKind === 'message' && !field.oneof && field.message.file.name.endsWith('/wrappers');
  return unwrapped ? scalarOf(fields[0].scalar) : initOf(field.message, depth - 1);
}

function memberOf(member, depth) {
  if (member.kind === 'oneof') {
    return fc.oneof(...member.fields.map((f) => elementOf(f, depth).map((value) => ({ case: f.localName, value }))));
  }
  const element = elementOf(member, depth);
  if (member.fieldKind === 'list') return someOf(element);
  if (member.fieldKind !== 'map') return element;
  const mapKey = member.mapKey === ScalarType.STRING ? key : scalarOf(member.mapKey);
  return someOf(fc.tuple(mapKey, element)).map(Object.fromEntries);
}

/** Init objects of a schema: the required fields and a few others. */
function initOf(schema, depth = 2) {
  const isRequired = (member) => member.presence === 3;
  const members = schema.members.filter((member) => depth >= 0 || isRequired(member));
  const entry = (member) => fc.tuple(fc.constant(member.localName), memberOf(member, depth));
  if (members.length === 0) return fc.constant({});
  const others = fc.array(fc.oneof(...members.map(entry)), { maxLength: 10 });
  return fc
    .tuple(others, ...members.filter(isRequired).map(entry))
    .map(([a, ...b]) => Object.fromEntries([...a, ...b]));
}

const unknownField = fc.tuple(fc.integer({ min: 2000, max: 2 ** 29 - 2 }), fc.nat(4)).map(([number, kind]) => {
  const writer = new BinaryWriter();
  if (kind === 0) writer.tag(number, WireType.Varint).int64(-5n);
  if (kind === 1) writer.tag(number, WireType.Bit64).double(1);
  if (kind === 2) writer.tag(number, WireType.LengthDelimited).string('unknown');
  if (kind === 3) writer.tag(number, WireType.StartGroup).tag(1, 0).bool(true).tag(number, WireType.EndGroup);
  if (kind === 4) writer.tag(number, WireType.Bit32).float(1);
  return writer.finish();
});

const hex = (bytes) => Buffer.from(bytes).toString('hex');

describe.each([KindsSchema, LegacySchema, ModernSchema, StructSchema, FileDescriptorProtoSchema])(
  'the codec of $typeName agrees with protobuf-es',
  (schema) => {
    const codec = codecFor(schema);
    const init = initOf(schema);
    const encoded = init.map((value) => toBinary(schema, create(schema, value)));
    const pieces = fc.array(fc.oneof(encoded, unknownField), { maxLength: 4 }).map((all) => Buffer.concat(all));

    function expectSameDecoding(bytes) {
      let expected;
      try {
        expected = fromBinary(schema, Uint8Array.from(bytes));
      } catch {
        return expect(() => codec.decode(bytes)).toThrow(CodecError);
      }
      expect(codec.decode(bytes)).toStrictEqual(expected);
    }

    test('on the bytes of init objects and of messages', () => {
      const property = fc.property(init, (value) => {
        const message = create(schema, value);
        const expected = hex(toBinary(schema, message));
        expect([hex(codec.encode(value)), hex(codec.encode(message))]).toEqual([expected, expected]);
      });
      fc.assert(property, runs);
    });

    test('on valid input with repeated and unknown fields, which it reads without giving up', () => {
      const property = fc.property(pieces, (bytes) => {
        const expected = fromBinary(schema, Uint8Array.from(bytes));
        fromBinary.mockClear();
        const message = codec.decode(bytes);
        expect(fromBinary).not.toHaveBeenCalled();
        expect(message).toStrictEqual(expected);
        if (schema !== LegacySchema || Object.hasOwn(message, 'id')) {
          expect(hex(codec.encode(message))).toBe(hex(toBinary(schema, expected)));
        }
      });
      fc.assert(property, runs);
    });

    test('on truncated and damaged input', () => {
      const property = fc.property(pieces, fc.nat(), fc.nat(255), (bytes, position, byte) => {
        const index = position % (bytes.length + 1);
        expectSameDecoding(bytes.subarray(0, index));
        expectSameDecoding(Buffer.from(bytes).fill(byte, index, Math.min(index + 1, bytes.length)));
      });
      fc.assert(property, runs);
    });

    test('on garbage', () => {
      const byte = fc.oneof(fc.nat(255), fc.nat(3), fc.constantFrom(8, 10, 24, 58, 0x80, 0x8a, 0x98));
      const property = fc.property(fc.array(byte), (bytes) => expectSameDecoding(Buffer.from(bytes)));
      fc.assert(property, { ...runs, numRuns: 1000 });
    });
  },
);

test('an unknown value of a closed enum becomes an unknown field, as in protobuf-es', () => {
  const bytes = Uint8Array.of(10, 0, 24, 99);
  const message = codecFor(LegacySchema).decode(bytes);
  expect(message.$unknown).toHaveLength(1);
  expect(message).toStrictEqual(fromBinary(LegacySchema, bytes));
});
