import type { Problem } from '@grpc-di/core';
import { methodName } from '@grpc-di/core/internal';
import type { Route } from '../../call/route';
import { PathTree } from './path-tree';
import { type Rule, httpOptionsOf, patternOf, ruleOf } from './rule';
import { RuleError } from './template';

const PROBE_PATHS = ['/livez', '/readyz'];

export interface Rules {
  readonly tree: PathTree<Rule>;
  /** One for each rule that is not in the tree. */
  readonly problems: readonly Problem[];
}

/** The `google.api.http` rules of all the methods that a server has. */
export function rulesOf(routes: readonly Route[]): Rules {
  const tree = new PathTree<Rule>();
  const problems: Problem[] = [];
  const labels = new Map<Rule, string>();
  const taken = new Map(PROBE_PATHS.map((path) => [path, "the server's health probe"]));
  for (const { method } of routes) taken.set(`/${methodName(method)}`, `the RPC ${methodName(method)}`);

  function add(rule: Rule, label: string): void {
    const owner = taken.get(fixedPathOf(rule) ?? '');
    const rival = owner ? undefined : tree.add(rule.httpMethod, rule.template, rule);
    labels.set(rule, label);
    if (owner) {
      problems.push({ message: `The HTTP rule ${label} has the path of ${owner}`, fix: 'Give the rule another path.' });
    } else if (rival) {
      problems.push({
        message: `The HTTP rules ${labels.get(rival)} and ${label} match the same requests`,
        fix: 'Give one of them another path, HTTP method or verb. The names of variables do not tell paths apart.',
      });
    }
  }

  // A service with two servicers is a problem of its own.
  for (const route of new Map(routes.map((each) => [methodName(each.method), each])).values()) {
    for (const option of httpOptionsOf(route.method)) {
      const pattern = patternOf(option);
      const label = `${pattern ? `"${pattern.httpMethod} ${pattern.path}" ` : ''}of ${methodName(route.method)}`;
      try {
        add(ruleOf(route, option), label);
      } catch (error) {
        if (!(error instanceof RuleError)) throw error;
        problems.push({
          message: `The HTTP rule ${label} is invalid: ${error.message}`,
          fix: `Correct its google.api.http option in ${route.method.parent.file.proto.name}, and generate the code again.`,
        });
      }
    }
  }
  return { tree, problems };
}

/** A template with a wildcard has none. It merely gives way to the fixed paths that it would match. */
function fixedPathOf({ template: { segments, verb } }: Rule): string | undefined {
  const isFixed = verb === undefined && segments.every((segment) => typeof segment === 'string');
  return isFixed ? `/${segments.join('/')}` : undefined;
}
