import { join } from 'node:path';
import ts from 'typescript';
import { claimsFor, newDuties } from './api-claims.mjs';
import { ROOT } from './support.mjs';

const OPTIONS = {
  strict: true,
  skipLibCheck: true,
  target: ts.ScriptTarget.ES2022,
  module: ts.ModuleKind.Node16,
  lib: ['lib.es2023.d.ts', 'lib.esnext.disposable.d.ts'],
  types: [],
};
// No such file is written. Its place decides where imports are looked for.
const FILE = join(ROOT, 'test/packaging/report.d.ts');

/**
 * What an API report has lost, or narrowed, since an earlier one. Each old declaration becomes claims that are
 * compiled within the new report, where the names that it mentions mean their new types. So a change shows up once,
 * at the declaration that has it.
 */
export function breaks(oldReport, newReport) {
  const [before, after] = [oldReport, newReport].map((report) => parse(/```ts\n([^]*)```/.exec(report)[1]));
  const [oldNames, newNames] = [before, after].map(declarations);
  const newExports = exportedNames(after);
  const gone = [...exportedNames(before)].filter((name) => !newExports.has(name));
  if (gone.length > 0) return gone.map((name) => `${name} is no longer exported`);

  // A helper type or an import may be dropped, and the old declarations still need it.
  const dropped = [...oldNames].flatMap(([name, nodes]) => (newNames.has(name) ? [] : nodes));
  const pairs = [...oldNames].flatMap(([name, nodes]) =>
    newNames.has(name) ? nodes.map((node) => [name, node, newNames.get(name)[0]]) : [],
  );
  const declared = [after.text, ...dropped.map((node) => node.getText())].join('\n');
  return [
    ...unproven(
      declared,
      pairs.flatMap((pair) => claimsFor(...pair)),
    ),
    ...pairs.flatMap((pair) => newDuties(...pair).map((key) => `${pair[0]}.${key} is a new member, and not optional`)),
  ];
}

function parse(text, name = FILE) {
  return ts.createSourceFile(name, text, OPTIONS.target, true);
}

function namesOf(statement) {
  if (ts.isVariableStatement(statement)) return statement.declarationList.declarations.map(({ name }) => name.text);
  const bindings = statement.importClause?.namedBindings ?? statement.exportClause;
  return (bindings?.elements ?? [bindings ?? statement]).flatMap(({ name }) => name?.text ?? []);
}

function declarations(file) {
  const byName = new Map();
  for (const statement of file.statements.filter((each) => !ts.isExportDeclaration(each))) {
    for (const name of namesOf(statement)) byName.set(name, [...(byName.get(name) ?? []), statement]);
  }
  return byName;
}

function exportedNames(file) {
  return new Set(file.statements.filter((statement) => statement.getText().startsWith('export')).flatMap(namesOf));
}

const libraries = new Map();

/** Compiles the claims, one on each line, after the declarations. Errors in the declarations themselves do not count. */
function unproven(declared, claims) {
  const name = FILE.replace('.d.ts', '.ts');
  const lines = claims.map(({ code }) => `{ ${code.replace(/\s+/g, ' ')} }`);
  const file = parse([...lines, declared].join('\n'), name);
  const host = ts.createCompilerHost(OPTIONS);
  const load = host.getSourceFile;
  host.getSourceFile = (path, ...rest) => {
    if (path !== name && !libraries.has(path)) libraries.set(path, load(path, ...rest));
    return path === name ? file : libraries.get(path);
  };
  const program = ts.createProgram([name], { ...OPTIONS, types: declared.includes('import') ? ['node'] : [] }, host);
  return [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)].flatMap((error) => {
    const claim = claims[file.getLineAndCharacterOfPosition(error.start).line];
    const text = ts.flattenDiagnosticMessageText(error.messageText, '\n');
    // An import that is not found would make its types `any`, of which every claim is true.
    if (!claim) return text.startsWith('Cannot find') ? [text] : [];
    return [`${claim.about}: ${text}`];
  });
}
