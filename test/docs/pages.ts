import { existsSync, readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';

export const ROOT = join(__dirname, '../..');

export interface Sample {
  readonly language: string;
  /** The line of the page that holds the sample's first line. */
  readonly line: number;
  readonly lines: string[];
}

export interface Page {
  /** From the root of the repository. */
  readonly path: string;
  /** The page's lines, with those of its samples blank. */
  readonly prose: readonly string[];
  readonly samples: readonly Sample[];
}

export function parsePage(path: string, text: string): Page {
  const samples: Sample[] = [];
  let fence: string | undefined;
  const prose = text.split(/\r?\n/).map((line, index) => {
    const [, marks, language = ''] = /^\s*(`{3,}|~{3,})\s*(\w*)/.exec(line) ?? [];
    if (fence) {
      if (marks?.startsWith(fence) && !language) fence = undefined;
      else samples.at(-1)?.lines.push(line);
    } else if (marks) {
      fence = marks;
      samples.push({ language, line: index + 2, lines: [] });
    } else return line;
    return '';
  });
  return { path, prose, samples };
}

export function readPage(path: string): Page {
  return parsePage(path, readFileSync(join(ROOT, path), 'utf8'));
}

/** The README, the pages in docs/, and the README of each package and example. */
export function manual(): Page[] {
  const inside = (folder: string): string[] => readdirSync(join(ROOT, folder)).map((name) => `${folder}/${name}`);
  const readmes = ['packages', 'examples'].flatMap(inside).map((folder) => `${folder}/README.md`);
  return ['README.md', ...inside('docs'), ...readmes]
    .filter((path) => path.endsWith('.md') && existsSync(join(ROOT, path)))
    .map(readPage);
}
