import { existsSync } from 'node:fs';
import { join, posix } from 'node:path';
import { type Page, ROOT, manual, parsePage, readPage } from './pages';

/** As GitHub makes them: a heading that is repeated gets -1, -2 and so on. */
function anchorsOf({ prose }: Page): string[] {
  const slugs = prose
    .flatMap((line) => /^#+ (.*)/.exec(line)?.[1] ?? [])
    .map((heading) => heading.toLowerCase().replace(/[^\p{L}\p{N}_ -]/gu, ''))
    .map((heading) => heading.replaceAll(' ', '-'));
  return slugs.map((slug, index) => {
    const earlier = slugs.slice(0, index).filter((other) => other === slug).length;
    return earlier > 0 ? `${slug}-${earlier}` : slug;
  });
}

function leadsSomewhere(page: Page, link: string): boolean {
  const [file = '', anchor] = link.split('#').map(decodeURIComponent);
  const path = file ? posix.join(posix.dirname(page.path), file) : page.path;
  if (file && (path.startsWith('..') || !existsSync(join(ROOT, path)))) return false;
  return anchor === undefined || (path.endsWith('.md') && anchorsOf(file ? readPage(path) : page).includes(anchor));
}

function linksIn(line: string): string[] {
  const found = line.replace(/`[^`]*`/g, '').matchAll(/(?:\]\(|^\[[^\]]+\]: )([^)\s]+)/g);
  return [...found].flatMap(([, link]) => link ?? []).filter((link) => !/^[a-z]+:/.test(link));
}

function brokenLinks(page: Page): string[] {
  return page.prose.flatMap((line, index) =>
    linksIn(line)
      .filter((link) => !leadsSomewhere(page, link))
      .map((link) => `${page.path}:${index + 1}: ${link}`),
  );
}

test('every relative link in the manual leads to a file, and to a heading if it names one', () => {
  expect(manual().flatMap(brokenLinks)).toEqual([]);
});

test('the README links to every page in docs/', () => {
  const linked = readPage('README.md').prose.flatMap(linksIn);
  const pages = manual().flatMap(({ path }) => (path.startsWith('docs/') ? path : []));
  expect(pages).toContain('docs/config.md');
  expect(pages.filter((path) => !linked.includes(path))).toEqual([]);
});

test('a broken link is reported with its page and line', () => {
  const lines = [
    '# A `page`, twice',
    '# A `page`, twice',
    '[good](#a-page-twice-1) [good](config.md#layers) [good](../examples) [elsewhere](https://example.com) `[a](b)`',
    '[no file](nothing.md) [no heading](config.md#nothing)',
    '[no heading here](#layers)',
  ];
  expect(brokenLinks(parsePage('docs/control.md', lines.join('\n')))).toEqual([
    'docs/control.md:4: nothing.md',
    'docs/control.md:4: config.md#nothing',
    'docs/control.md:5: #layers',
  ]);
});
