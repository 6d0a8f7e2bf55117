import type * as Yaml from 'yaml';
import type { Problem } from '../container/problem';
import { type ConfigPath, pathName } from './names';
import { isCircular, isPlainObject } from './plain-data';
import { type Layer, type Setting, brokenLayer, emptyLayer, leaves } from './setting';

// The parser's own messages quote the file, and so could show a secret.
const mistakes: Partial<Record<Yaml.ErrorCode, [what: string, fix: string]>> = {
  DUPLICATE_KEY: ['the key is there twice', 'Keep one of the two.'],
  TAB_AS_INDENT: ['a tab is used to indent', 'Indent with spaces.'],
  BAD_INDENT: [
    'wrong indentation, or a bracket is not closed',
    'Line up the keys of one level, and close each bracket.',
  ],
  MISSING_CHAR: ['a quote, comma, colon or bracket is missing', 'Add it, on this line or the one before.'],
  BAD_DQ_ESCAPE: ['a backslash starts no valid escape', 'Write \\\\ for a backslash in double quotes.'],
  MULTIPLE_DOCS: ['a second document begins', 'Keep one document in the file.'],
  TAG_RESOLVE_FAILED: ['the text is not a valid key or value', 'Put text in straight double quotes.'],
  BLOCK_AS_IMPLICIT_KEY: ['a key follows a value', 'Check the indentation, and quote a value that contains ": ".'],
};

interface Place {
  readonly path: ConfigPath;
  readonly offset: number;
  readonly value: unknown;
}

/** Reads JSON too with the YAML parser: unlike JSON.parse, it knows lines and notices duplicate keys. */
export function parseConfigFile(text: string, file: string): Layer {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- An app without a file never loads the parser.
  const yaml = require('yaml') as typeof Yaml;
  const json = /\.jsonc?$/i.test(file);
  const source = json ? blankComments(text) : text;
  if (source.trim() === '') return emptyLayer;

  const lineCounter = new yaml.LineCounter();
  const schema = json ? 'json' : 'core';
  const options = {
    schema,
    lineCounter,
    merge: !json,
    stringKeys: true,
    prettyErrors: false,
    logLevel: 'error',
  } as const;
  const document = yaml.parseDocument(source, options);
  const places = findPlaces(yaml, document.contents, []);
  const at = (offset: number): string => `${file}, line ${lineCounter.linePos(offset).line}`;
  const broken = (offset: number, what: string, fix: string): Layer => {
    const path = places.findLast((place) => place.offset <= offset)?.path ?? [];
    // In broken text, what the parser took for a key may be part of a value.
    const odd = path.findIndex((key) => !/^[\w.-]{1,40}$/.test(key));
    const shown = odd < 0 ? path : path.slice(0, odd);
    return brokenLayer(`${at(offset)}${shown.length > 0 ? `, at ${pathName(shown)}` : ''}: ${what}`, fix);
  };

  const pasted = findPasteDamage(source, places, document.errors[0]?.pos[0]);
  if (pasted) return brokenLayer(`${at(pasted.offset)}: ${pasted.what}`, pasted.fix);

  // Only the first error is reliable. An unknown tag is a mere warning, but `password: !abc` would read as empty.
  const error = document.errors[0] ?? document.warnings.find(({ code }) => code === 'TAG_RESOLVE_FAILED');
  if (error) {
    const [what, fix] = mistakes[error.code] ?? [`not valid ${json ? 'JSON' : 'YAML'}`, 'Check quotes and brackets.'];
    // An open quote is noticed where the text ends, but it is mended where it begins.
    const open = places.find(({ value }) => yaml.isScalar(value) && value.range?.[1] === error.pos[0]);
    return broken(error.code === 'MISSING_CHAR' && open ? open.offset : error.pos[0], what, fix);
  }

  let values: unknown;
  try {
    values = document.toJS();
  } catch {
    const alias = places.find(({ value }) => yaml.isAlias(value) && !value.resolve(document));
    return broken(alias?.offset ?? 0, 'an alias cannot be expanded', 'Quote a value that starts with *.');
  }
  if (values === null) return emptyLayer;
  if (isCircular(values)) return brokenLayer(`${file}: an alias is inside its own anchor`, 'Remove that alias.');
  if (!isPlainObject(values)) return brokenLayer(`${at(0)}: expected sections`, 'Start with a key, such as "server".');

  const problems: Problem[] = [];
  const byPath = new Map(places.map((place) => [pathName(place.path), place]));
  const settings = leaves(values).map(({ path, value }): Setting => {
    const own = byPath.get(pathName(path));
    const place = own ?? path.map((_, end) => byPath.get(pathName(path.slice(0, end)))).findLast(Boolean);
    const node = yaml.isAlias(own?.value) ? own.value.resolve(document) : own?.value;
    const spelling = yaml.isScalar(node) && value !== null ? node.source : undefined;
    const origin = at(place?.offset ?? 0);
    if (yaml.isScalar(node) && node.type === 'PLAIN' && /^[“„‘].*[“”‘’]$/.test(spelling ?? '')) {
      problems.push({ message: `${origin}: ${pathName(path)} is in typographic quotes`, fix: 'Use straight quotes.' });
    }
    // An id of more than 53 bits stays text, rather than lose its last digits.
    const exact = typeof value === 'number' && !Number.isSafeInteger(value) && /^-?\d+$/.test(spelling ?? '');
    return { path, value: exact ? spelling : value, text: spelling, origin, kind: 'file' };
  });
  return { settings, problems };
}

/** What copying from a web page leaves behind. YAML takes a no-break space that indents for part of the key. */
function findPasteDamage(
  source: string,
  places: readonly Place[],
  errorOffset: number | undefined,
): { offset: number; what: string; fix: string } | undefined {
  if (source.trimStart().startsWith('```'))
    return { offset: 0, what: 'a Markdown fence', fix: 'Remove the ``` lines.' };
  const invisible = /[\u00a0\u200b\u202f]/;
  const inKey = places.find(({ path }) => /^[\u00a0\u200b\u202f]|[\u00a0\u200b\u202f]$/.test(path.at(-1)!));
  const errorLine = errorOffset === undefined ? '' : source.slice(errorOffset).split('\n', 1)[0]!;
  const offset = inKey?.offset ?? (invisible.test(errorLine) ? errorOffset : undefined);
  if (offset === undefined) return undefined;
  return { offset, what: 'a no-break or zero-width space', fix: 'Retype the line with ordinary spaces.' };
}

/** Every key in the order of the text. */
function findPlaces(yaml: typeof Yaml, node: unknown, parent: ConfigPath): Place[] {
  if (yaml.isSeq(node)) return node.items.flatMap((item, index) => findPlaces(yaml, item, [...parent, `${index}`]));
  if (!yaml.isMap(node)) return [];
  return node.items.flatMap(({ key, value }) => {
    if (!yaml.isScalar(key)) return [];
    const path = [...parent, key.source ?? ''];
    return [{ path, offset: key.range?.[0] ?? 0, value }, ...findPlaces(yaml, value, path)];
  });
}

/** Editors allow comments in JSON config. Spaces take their place, so that positions stay right. */
function blankComments(text: string): string {
  const stringOrComment = /"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|\/\/.*|\/\*[^]*?\*\//g;
  return text.replace(stringOrComment, (found) => (found.startsWith('/') ? found.replace(/./g, ' ') : found));
}
