import { join } from 'node:path';
import ts from 'typescript';

test("a project's own declarations need nothing but the public entry points", () => {
  const file = join(__dirname, 'declarations.fixture.ts');
  const program = ts.createProgram([file], {
    strict: true,
    declaration: true,
    emitDeclarationOnly: true,
    experimentalDecorators: true,
    skipLibCheck: true,
    types: ['node'],
    module: ts.ModuleKind.Node16,
    target: ts.ScriptTarget.ES2022,
  });
  let emitted = '';
  program.emit(program.getSourceFile(file), (_name, text) => (emitted = text));
  const errors = ts.getPreEmitDiagnostics(program, program.getSourceFile(file));
  expect(errors.map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, '\n'))).toEqual([]);
  expect(emitted).toContain('export declare class Echo extends');
  // In this checkout the compiler can reach any file of a package. In an installed one, that would be an error.
  expect(emitted.match(/import\("[^"]*(packages\/|\/dist\/|\/internal)[^"]*"\)\.\w+/g)).toBeNull();
}, 120_000);
