// Code that sets properties by a variable's name is several times slower than a constructor that spells them out. So
// what is made again and again, as for each call, gets such code written for it. A singleton never pays to compile it.
import type { Need } from './need';

type Members = Record<string, unknown>;

/** `run` replaces itself, so it is to be read anew for each use. */
interface Tiered<Args extends unknown[], Result> {
  run: (...args: Args) => Result;
}

export type Gatherer = Tiered<[values: readonly unknown[]], unknown[]>;

const RUNS_BEFORE_COMPILING = 8;

/**
 * Turns the values of a constructor's needs into its arguments, where some are members of `uses()`. Those are side by
 * side, and become one object.
 */
export function gathererFor(needs: readonly Need[]): Gatherer {
  const first = needs.findIndex(({ member }) => member !== undefined);
  const end = needs.findLastIndex(({ member }) => member !== undefined) + 1;
  const names = needs.slice(first, end).flatMap(({ member }) => member ?? []);
  const members = compiledOnceHot(
    (values: readonly unknown[]) => [Object.fromEntries(names.map((name, index) => [name, values[index]]))],
    () => `(values) => [{ ${names.map((name, index) => `${JSON.stringify(name)}: values[${index}]`).join(', ')} }]`,
  );
  if (end - first === needs.length) return members;
  return { run: (all) => [...all.slice(0, first), ...members.run(all.slice(first, end)), ...all.slice(end)] };
}

/** Sets an instance's members from the object that `uses()` takes. */
export function memberSetter(names: readonly string[]): Tiered<[given: Members, instance: Members], void> {
  const statement = (name: string): string => `instance[${JSON.stringify(name)}] = given[${JSON.stringify(name)}];`;
  return compiledOnceHot(
    (given: Members, instance: Members) => names.forEach((name) => (instance[name] = given[name])),
    () => `(given, instance) => { ${names.map(statement).join(' ')} }`,
  );
}

function compiledOnceHot<Args extends unknown[], Result>(
  plain: (...args: Args) => Result,
  source: () => string,
): Tiered<Args, Result> {
  let runs = 0;
  const tiered: Tiered<Args, Result> = {
    run(...args) {
      if (++runs === RUNS_BEFORE_COMPILING) tiered.run = compile<typeof plain>(source()) ?? plain;
      return plain(...args);
    },
  };
  return tiered;
}

/** `undefined` under `--disallow-code-generation-from-strings`. */
function compile<F>(source: string): F | undefined {
  try {
    return (new Function(`'use strict'; return ${source};`) as () => F)();
  } catch {
    return undefined;
  }
}
