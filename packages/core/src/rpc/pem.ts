/** Mends what OpenSSL would trip over: a byte-order mark, and line ends written as \n, as in an environment variable. */
export function tidyPem(text: string): string {
  return text.slice(Math.max(0, text.indexOf('-----BEGIN'))).replaceAll('\\n', '\n');
}
