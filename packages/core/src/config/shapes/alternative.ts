/**
 * What a schema accepts at one place, as far as it tells: enough to spell keys and to convert text.
 * It is a list of alternatives, which is empty when nothing is known.
 */
export type Shape = readonly Alternative[];

export interface Alternative {
  /** A JSON Schema type name, `bigint`, or `unknown` for a member of a union that does not tell. */
  readonly type: string;
  /** The one text that is allowed, as in an enum. */
  readonly word?: string;
  readonly keys?: readonly string[];
  /** What becomes of other keys. */
  readonly others?: 'refused' | 'dropped' | 'kept';
  /** Lazy, because schemas may be recursive. */
  readonly child?: (key: string) => Shape;
}

/** The shape of a field that takes one of some fixed values. */
export function choices(values: readonly unknown[]): Shape {
  return values.map((value) =>
    typeof value === 'string' ? { type: 'string', word: value } : { type: value === null ? 'null' : typeof value },
  );
}

/** The shape of a union. */
export function anyOf(members: readonly Shape[]): Shape {
  const known = members.flat();
  const isPartial = known.length > 0 && members.some((member) => member.length === 0);
  return isPartial ? [...known, { type: 'unknown', others: 'kept' }] : known;
}
