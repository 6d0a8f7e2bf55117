import type * as Library from '@bufbuild/protovalidate';

export type Protovalidate = typeof Library;

/** The optional peer, if it is installed. No other file may load it: bundlers let a module be absent only in a `try`. */
export function loadProtovalidate(): Protovalidate | undefined {
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- An import that fails could not be caught.
    return require('@bufbuild/protovalidate') as Protovalidate;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'MODULE_NOT_FOUND') return undefined;
    throw error;
  }
}
