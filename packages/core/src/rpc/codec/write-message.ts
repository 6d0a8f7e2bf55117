import type { DescField, DescMessage, Message } from '@bufbuild/protobuf';
import { Presence } from './fields';
import { Mismatch, isRecord } from './mismatch';
import type { Write } from './output';
import { fieldWriter } from './write-field';

interface Step {
  readonly property: string;
  readonly write: Write;
  readonly required: boolean;
  /** A proto2 or editions message inherits the defaults of the fields that are not set. */
  readonly inheritsDefault: boolean;
}

const writers = new WeakMap<DescMessage, Write>();

/** Checks and writes a message or an init object in one pass. The plan is made on first use, so schemas may recurse. */
export function messageWriter(schema: DescMessage): Write {
  let write = writers.get(schema);
  if (!write) writers.set(schema, (write = newMessageWriter(schema)));
  return write;
}

function newMessageWriter(schema: DescMessage): Write {
  const { typeName } = schema;
  let plan: Step[] | undefined;
  return (output, message) => {
    if (!isRecord(message)) throw Mismatch.of(`a message of type ${typeName}`, message);
    const { $typeName } = message;
    const isMessage = $typeName !== undefined;
    if (isMessage && $typeName !== typeName) throw wrongType(typeName, $typeName);

    output.enterMessage();
    for (const step of (plan ??= schema.fields.toSorted((a, b) => a.number - b.number).map(stepFor))) {
      try {
        const value = message[step.property];
        if (value != null && !(isMessage && step.inheritsDefault && !Object.hasOwn(message, step.property))) {
          step.write(output, value);
        } else if (step.required) throw new Mismatch('expected a value for this required field, got none');
      } catch (failure) {
        throw Mismatch.at(`.${step.property}`, failure);
      }
    }
    const unknownFields = isMessage ? (message as Partial<Message>).$unknown : undefined;
    if (unknownFields) for (const { no, wireType, data } of unknownFields) output.writer.tag(no, wireType).raw(data);
    output.leaveMessage();
  };
}

function stepFor(field: DescField): Step {
  return {
    property: (field.oneof ?? field).localName,
    write: fieldWriter(field, messageWriter),
    required: field.presence === Presence.REQUIRED,
    inheritsDefault: field.presence !== Presence.IMPLICIT && !field.message && !field.oneof,
  };
}

function wrongType(expected: string, found: unknown): Mismatch {
  const name = typeof found === 'string' && /^[\w.]{1,200}$/.test(found) ? `type ${found}` : 'another type';
  return new Mismatch(`expected a message of type ${expected}, got one of ${name}`);
}
