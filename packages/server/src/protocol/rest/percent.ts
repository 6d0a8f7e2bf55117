const NEEDS_DECODING = /[%\x80-\xff]/;

/** Gives `undefined` for a broken escape, and for bytes that are not UTF-8. */
export function percentDecode(text: string): string | undefined {
  if (!NEEDS_DECODING.test(text)) return text;
  try {
    // curl sends UTF-8 as it is, and Node hands over each byte of that as one character.
    return decodeURIComponent(text.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16)}`));
  } catch {
    return undefined;
  }
}

/** For a variable of several segments, in which an escaped slash must stay distinct from a real one. */
export function percentDecodeButSlashes(text: string): string | undefined {
  return percentDecode(text.replace(/%(2f)/gi, '%25$1'));
}
