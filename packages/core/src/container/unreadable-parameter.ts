import { type Unreadable, needsOf } from './needs';
import type { Node } from './node';
import type { Problem } from './problem';
import { type Class, type Token, tokenName } from './token';
import { decoratedClasses, isDecorated } from './tsyringe-internals';

/** Explains why a parameter's token cannot be told. */
export function unreadableParameter(node: Node, { position, reason, owner }: Unreadable): Problem {
  const { path } = node;
  if (!owner) {
    return {
      message: `inject[${position}] of ${node.name} is not a token`,
      path,
      fix: 'List a class or token there. If it is imported, look for a circular import.',
    };
  }
  const name = parameterName(owner, position);
  const parameter = `parameter ${position + 1}${name ? ` (${name})` : ''} of ${tokenName(owner)}`;
  if (reason === 'no metadata') {
    return {
      message: `The type of ${parameter} is not recorded`,
      path,
      fix: isDecorated(owner)
        ? 'Put @inject(Token) on the parameter, or compile with emitDecoratorMetadata (tsx and esbuild ignore it).'
        : `Decorate ${tokenName(owner)} with @singleton(), @callScoped() or @injectable(), or provide it by a factory.`,
    };
  }
  const cycle = importCycle(owner, name, reason === 'undefined');
  if (cycle || reason === 'undefined') {
    return {
      message: `The type of ${parameter} was not defined yet, which points to a circular import`,
      path: cycle ?? path,
      fix: 'Break the cycle: move what both need into a third class, in a file of its own.',
    };
  }
  return {
    message: `The type of ${parameter} is no class at run time`,
    path,
    fix:
      'If it is a class, import it without `import type` and without a circular import. ' +
      'For an interface, a primitive or a union, put @inject(token) on the parameter.',
  };
}

function parameterName(owner: Class, position: number): string | undefined {
  const list = /\bconstructor\s*\(([^)]*)\)/.exec(Function.prototype.toString.call(owner))?.[1];
  return /^\s*([\w$]+)\s*$/.exec(list?.split(',')[position] ?? '')?.[1];
}

/**
 * A circular import erases the one edge that would close the cycle. The class behind it depends on the owner, and is
 * usually named like the parameter; if none is, and the type is surely lost, the nearest dependent is the best guess.
 */
function importCycle(owner: Class, parameter: string | undefined, guess: boolean): string[] | undefined {
  const dependents = new Map<Token | undefined, Class[]>();
  for (const candidate of decoratedClasses()) {
    for (const need of needsOf({ kind: 'class', class: candidate })) {
      if ('token' in need) dependents.set(need.token, [...(dependents.get(need.token) ?? []), candidate]);
    }
  }
  const routes = new Map<Class, Class[]>([[owner, [owner]]]);
  for (const [reached, route] of routes) {
    for (const dependent of dependents.get(reached) ?? []) {
      if (!routes.has(dependent)) routes.set(dependent, [dependent, ...route]);
    }
  }
  const candidates = [...routes].slice(1);
  const wanted = parameter?.replace(/^_+/, '').toLowerCase();
  const found = candidates.find(([{ name }]) => name.toLowerCase() === wanted) ?? (guess ? candidates[0] : undefined);
  return found && [...found[1], found[0]].map(tokenName);
}
