import { basename } from 'node:path';
import { UsageError } from '../cli-error';

// The name goes to npm, Docker and Kubernetes. A Service's name has the strictest rule, and suits the other two.
const VALID_NAME = /^[a-z]([a-z0-9-]{0,61}[a-z0-9])?$/;
// As a plain YAML value, these are not text.
const YAML_WORDS = /^(y|n|yes|no|on|off|true|false|null)$/;
const RULE =
  'A name has up to 63 lower-case letters, digits and dashes. It starts with a letter and does not end with a dash.';

/** The name that was asked for, or else one made from the folder's: "My Shop" gives my-shop. */
export function projectName(folder: string, asked: string | undefined): string {
  const name = asked ?? slug(basename(folder));
  if (YAML_WORDS.test(name)) {
    throw new UsageError(`Kubernetes would not read the name ${name} as text`, 'Pass another with --name.');
  }
  if (VALID_NAME.test(name)) return name;
  if (asked !== undefined) throw new UsageError(`${JSON.stringify(asked)} cannot be the project's name`, RULE);
  throw new UsageError(`Cannot make a name from ${JSON.stringify(basename(folder))}`, `Pass one with --name. ${RULE}`);
}

function slug(text: string): string {
  const plain = text.normalize('NFKD').replace(/[\p{M}'’]/gu, '');
  return (plain.toLowerCase().match(/[a-z0-9]+/g) ?? []).join('-');
}
