import type { DescField, DescMessage, DescOneof } from '@bufbuild/protobuf';

// The number under which buf.validate extends the options of messages, oneofs and fields. Looking for it needs no
// library, and an app with no rules never loads one.
const RULES_EXTENSION = 1159;

const known = new WeakMap<DescMessage, boolean>();

/** Whether a message, or any that it may contain, has buf.validate rules. */
export function hasRules(schema: DescMessage): boolean {
  const found = known.get(schema) ?? search(schema);
  known.set(schema, found);
  return found;
}

function search(schema: DescMessage): boolean {
  const reachable = new Set([schema]);
  for (const message of reachable) {
    if ([message, ...message.oneofs, ...message.fields].some(carriesRules)) return true;
    for (const field of message.fields) if (field.message) reachable.add(field.message);
  }
  return false;
}

function carriesRules({ proto }: DescMessage | DescOneof | DescField): boolean {
  return proto.options?.$unknown?.some(({ no }) => no === RULES_EXTENSION) ?? false;
}
