// What tsc does, but in this process, so that the next run parses and checks only what has changed.
import ts from 'typescript';

const parsed = new Map();
let program;
let parsedWith;

/** Prints the errors, and returns whether there were none. */
export function compile(configFile) {
  const system = { ...ts.sys, onUnRecoverableConfigFileDiagnostic: (error) => print([error]) };
  const config = ts.getParsedCommandLineOfConfigFile(configFile, {}, system);
  if (!config) return false;
  const { fileNames, options, projectReferences } = config;
  if (parsedWith !== JSON.stringify(options)) parsed.clear();
  parsedWith = JSON.stringify(options);
  // The last program writes only what has changed, which is too little once the output has been deleted.
  if (!ts.sys.directoryExists(options.outDir)) program = undefined;

  const host = ts.createIncrementalCompilerHost(options);
  const parse = host.getSourceFile;
  host.getSourceFile = (name, ...rest) => {
    if (!parsed.has(name) || parsed.get(name)?.text !== host.readFile(name)) parsed.set(name, parse(name, ...rest));
    return parsed.get(name);
  };
  const mistakes = ts.getConfigFileParsingDiagnostics(config);
  program = ts.createEmitAndSemanticDiagnosticsBuilderProgram(
    fileNames,
    options,
    host,
    program,
    mistakes,
    projectReferences,
  );

  const syntax = [...mistakes, ...program.getOptionsDiagnostics(), ...program.getSyntacticDiagnostics()];
  const errors = syntax.length > 0 ? syntax : [...program.getGlobalDiagnostics(), ...program.getSemanticDiagnostics()];
  return print(errors) && print(program.emit().diagnostics);
}

function print(errors) {
  const format =
    process.stdout.isTTY && !process.env.NO_COLOR ? ts.formatDiagnosticsWithColorAndContext : ts.formatDiagnostics;
  process.stdout.write(format(errors, ts.createCompilerHost({})));
  return errors.length === 0;
}
