import { BROKEN_ESCAPE, badRequest } from './bad-request';
import { percentDecode, percentDecodeButSlashes } from './percent';
import type { Rule } from './rule';

/** The value of each of a rule's `pathFields`. Throws an `RpcError`. */
export function pathValues({ pathFields }: Rule, segments: readonly string[]): unknown[] {
  const values = pathFields.map(({ fieldPath, start, end, type }) => {
    const text =
      end === start + 1
        ? percentDecode(segments[start] as string)
        : percentDecodeButSlashes(segments.slice(start, end).join('/'));
    if (text === undefined) throw badRequest(`The field "${fieldPath}" in the path ${BROKEN_ESCAPE}`);
    const value = type.parse(text);
    if (value === undefined) throw badRequest(`The field "${fieldPath}" in the path must be ${type.expected}`);
    return value;
  });
  // A wildcard outside any variable has no field to name.
  if (segments.some((segment) => percentDecode(segment) === undefined)) throw badRequest(`The path ${BROKEN_ESCAPE}`);
  return values;
}
