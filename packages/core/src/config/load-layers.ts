import { parseConfigFile } from './config-file';
import { parseEnvFile } from './env-file';
import { readText } from './read-text';
import { type Layer, brokenLayer, codeLayer, emptyLayer, variableSettings } from './setting';

/** Config as nested objects, by section. */
export type ConfigValues = { readonly [section: string]: unknown };

/** Where an app's config comes from. Each source wins over those above it. */
export interface ConfigOptions {
  /** Values in code. They win over the schemas' defaults only. */
  readonly config?: ConfigValues;
  /**
   * A .json, .yaml or .yml file, which must exist. The variable GRPC_DI_CONFIG_FILE names another.
   * Default: none, so that a stray file never changes an app.
   */
  readonly configFile?: string;
  /** A file of NAME=value lines, which must exist; `false` for none. Default: `.env`, if there is one. */
  readonly envFile?: string | false;
  /** Default: `process.env`. Pass `{}` to keep the machine's variables out. */
  readonly env?: Readonly<Record<string, string | undefined>>;
}

/** All layers, weakest first. */
export function loadLayers(options: ConfigOptions, overrides: readonly ConfigValues[]): Layer[] {
  const { config, configFile, envFile, env = process.env } = options;
  const variables = Object.entries(env).map(([name, value]) => ({ name, value, origin: `the variable ${name}` }));
  return [
    codeLayer(config, 'the config in code'),
    configFileLayer(env.GRPC_DI_CONFIG_FILE || configFile),
    envFile === false ? emptyLayer : fileLayer(envFile ?? '.env', parseEnvFile, { optional: envFile === undefined }),
    { settings: variableSettings(variables), problems: [] },
    ...overrides.map((values) => codeLayer(values, 'a config override')),
  ];
}

function configFileLayer(file: string | undefined): Layer {
  if (!file) return emptyLayer;
  if (/\.(jsonc?|ya?ml)$/i.test(file)) return fileLayer(file, parseConfigFile, { optional: false });
  return brokenLayer(`The format of the config file ${file} is not known`, 'End its name in .json, .yaml or .yml.');
}

function fileLayer(file: string, parse: (text: string, file: string) => Layer, how: { optional: boolean }): Layer {
  const text = readText(file, how);
  return typeof text === 'string' ? parse(text, file) : { settings: [], problems: [text] };
}
