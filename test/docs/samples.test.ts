import { join } from 'node:path';
import ts from 'typescript';
import { type Page, ROOT, manual, parsePage } from './pages';

const options: ts.CompilerOptions = {
  module: ts.ModuleKind.NodeNext,
  target: ts.ScriptTarget.ES2022,
  lib: ['lib.es2023.d.ts', 'lib.esnext.disposable.d.ts'],
  types: ['node'],
  typeRoots: [join(ROOT, 'node_modules/@types')],
  strict: true,
  noImplicitOverride: true,
  noUncheckedIndexedAccess: true,
  isolatedModules: true,
  experimentalDecorators: true,
  emitDecoratorMetadata: true,
  skipLibCheck: true,
  noEmit: true,
};

/** Compiles each sample as an ES module beside the shop's `gen/` folder, against the built packages. */
function mistakesIn(pages: Page[]): string[] {
  const samples = new Map(
    pages
      .flatMap(({ path, samples }) => samples.map((sample) => ({ ...sample, path })))
      .filter(({ language }) => /^(ts|typescript)$/.test(language))
      .map((sample, index) => [join(ROOT, `examples/shop/src/sample-${index}.mts`).replaceAll('\\', '/'), sample]),
  );
  const host = ts.createCompilerHost(options);
  host.readFile = (name) => samples.get(name)?.lines.join('\n') ?? ts.sys.readFile(name);
  const program = ts.createProgram([...samples.keys()], options, host);
  return ts.getPreEmitDiagnostics(program).map(({ file, start = 0, messageText }) => {
    const { path, line } = samples.get(file?.fileName ?? '') ?? { path: file?.fileName, line: 1 };
    const offset = file?.getLineAndCharacterOfPosition(start).line ?? 0;
    return `${path}:${line + offset}: ${ts.flattenDiagnosticMessageText(messageText, '\n')}`;
  });
}

const control = `# A page with mistakes

\`\`\`ts
import { createApp, nothing } from '@grpc-di/core';
import type { PlaceOrderResponse } from './gen/shop/v1/orders_pb.js';
export const id = (response: PlaceOrderResponse) => response.orderID;
export const loose = (untyped) => createApp(untyped);
\`\`\`

\`\`\`ts
createApp({ providers: [] });
\`\`\`
`;

let mistakes: string[];
const isControl = (mistake: string) => mistake.startsWith('control.md:');

beforeAll(() => {
  // The tutorial's files import each other, so check:packages compiles them, in the project that the page builds.
  const pages = manual().filter(({ path }) => path !== 'docs/tutorial.md');
  mistakes = mistakesIn([...pages, parsePage('control.md', control)]);
}, 180_000);

test('every TypeScript sample in the manual compiles on its own', () => {
  expect(manual().find(({ path }) => path === 'README.md')?.samples[0]?.language).toBe('ts');
  expect(mistakes.filter((mistake) => !isControl(mistake))).toEqual([]);
});

test('a mistake in a sample is reported with its page and line', () => {
  expect(mistakes.filter(isControl)).toEqual([
    expect.stringMatching(/^control\.md:4: .*no exported member 'nothing'/),
    expect.stringMatching(/^control\.md:6: Property 'orderID' does not exist/),
    expect.stringMatching(/^control\.md:7: .*implicitly has an 'any' type/),
    expect.stringMatching(/^control\.md:11: Cannot find name 'createApp'/),
  ]);
});
