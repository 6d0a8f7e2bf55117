import type { DescField, DescMessage, DescOneof } from '@bufbuild/protobuf';

// The number under which buf.validate extends the options of messages, oneofs and fields. Looking for it needs no
// library, and an app with no rules never loads one.
const RULES_EXTENSION = 1159;

const known = new WeakMap<DescMessage, boolean>();

/** Whether a message, or any that it may contain, has buf.validate rules. */
export function hasRules(schema: DescMessage): boolean {
  const found = known.get(schema) ?? messagesWithRules([schema]).length > 0;
  known.set(schema, found);
  return found;
}

/** Of the messages and all that they may contain, those that have rules of their own. */
export function messagesWithRules(schemas: readonly DescMessage[]): DescMessage[] {
  const reachable = new Set(schemas);
  for (const { fields } of reachable) for (const field of fields) if (field.message) reachable.add(field.message);
  return [...reachable].filter((message) => [message, ...message.oneofs, ...message.fields].some(carriesRules));
}

function carriesRules({ proto }: DescMessage | DescOneof | DescField): boolean {
  return proto.options?.$unknown?.some(({ no }) => no === RULES_EXTENSION) ?? false;
}
