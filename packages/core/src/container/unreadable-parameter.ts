import { importCycle } from './import-cycle';
import type { Unreadable } from './needs';
import type { Node } from './node';
import type { Problem } from './problem';
import { type Class, tokenName } from './token';
import { isDecorated, parameterDescriptors } from './tsyringe-internals';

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
  const { source } = node.provider;
  const heir = source.kind === 'class' && source.class !== owner ? ` (inherited by ${node.name})` : '';
  const parameter = `parameter ${position + 1}${name ? ` (${name})` : ''} of ${tokenName(owner)}${heir}`;
  if (reason === 'no metadata') {
    return {
      message: `The type of ${parameter} is not recorded`,
      path,
      fix:
        isDecorated(owner) || parameterDescriptors(owner)
          ? 'Put @inject(Token) on the parameter, or compile with emitDecoratorMetadata (tsx and esbuild ignore it).'
          : `Decorate ${tokenName(owner)} with @singleton(), @callScoped() or @injectable(), ` +
            `put @inject(Token) on the parameter, or provide ${node.name} by a factory.`,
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
