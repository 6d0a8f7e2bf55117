import { type Shape, accepts } from './shape';

/** The value that text stands for in a field of this shape, or the text itself. */
export function convertText(text: string, shape: Shape): unknown {
  const trimmed = text.trim();
  // Where text is welcome too, only a spelling that loses nothing is converted: "7", but not "007".
  const exactOnly = accepts(shape, 'string');
  if (accepts(shape, 'number')) {
    const number = toNumber(trimmed);
    if (number !== undefined && (!exactOnly || String(number) === text)) return number;
  }
  if (accepts(shape, 'bigint') && !exactOnly && /^-?\d+$/.test(trimmed)) return BigInt(trimmed);
  if (accepts(shape, 'boolean')) {
    const boolean = toBoolean(trimmed);
    if (boolean !== undefined && (!exactOnly || String(boolean) === text)) return boolean;
  }
  if (accepts(shape, 'null') && !exactOnly && trimmed === 'null') return null;
  if ((accepts(shape, 'array') && trimmed.startsWith('[')) || (accepts(shape, 'object') && trimmed.startsWith('{'))) {
    return fromJson(trimmed) ?? text;
  }
  return text;
}

/** What text might stand for in a field of unknown shape, most likely first. */
export function readingsOf(text: string): unknown[] {
  const trimmed = text.trim();
  const bigint = /^-?\d+$/.test(trimmed) ? BigInt(trimmed) : undefined;
  const json = /^[[{]/.test(trimmed) ? fromJson(trimmed) : undefined;
  return [toNumber(trimmed), toBoolean(trimmed), bigint, json].filter((reading) => reading !== undefined);
}

export function toBoolean(text: string): boolean | undefined {
  if (/^(true|yes|on|1)$/i.test(text)) return true;
  return /^(false|no|off|0)$/i.test(text) ? false : undefined;
}

function toNumber(text: string): number | undefined {
  if (!/^[+-]?((\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|Infinity)$/.test(text)) return undefined;
  const number = Number(text);
  return /^[+-]?\d+$/.test(text) && !Number.isSafeInteger(number) ? undefined : number;
}

function fromJson(text: string): unknown {
  try {
    return JSON.parse(text) as unknown;
  } catch {
    return undefined;
  }
}
