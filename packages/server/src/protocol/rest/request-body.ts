import { type Message, create } from '@bufbuild/protobuf';
import { badRequest } from './bad-request';
import type { JsonReader } from './json-reader';
import type { Rule } from './rule';

/** Many clients cannot POST nothing, and send one of these. */
const NOTHING = /^\s*(\{\s*\}|""|null)?\s*$/;
const LONGEST_NOTHING = 16;

/** The request as far as its body tells. `contentType` is the header as it was sent. Throws an `RpcError`. */
export function requestInBody({ route, request }: Rule, bytes: Buffer, contentType: string, json: JsonReader): Message {
  const { input } = route.method;
  const field = request?.field;
  if (request?.isRaw) {
    const raw = { contentType, data: new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length) };
    if (!field) return create(input, raw);
    return create(
      input,
      field.oneof ? { [field.oneof.localName]: { case: field.localName, value: raw } } : { [field.localName]: raw },
    );
  }
  if (bytes.length === 0) return create(input);
  if (!request) {
    if (bytes.length <= LONGEST_NOTHING && NOTHING.test(bytes.toString())) return create(input);
    throw badRequest('This route takes no body. Put the fields in the query');
  }
  return field ? json.readField(field, bytes) : json.read(input, bytes);
}
