import type { Class } from '@grpc-di/core';

/** What one kind of decorator has put on servicer classes and on their methods. */
export class Marks<T> {
  private readonly byPrototype = new WeakMap<object, Map<string | undefined, T[]>>();

  /** Takes a decorator's own arguments: a class, or a prototype and a method's name. */
  add(target: object, method: string | undefined, marks: readonly T[]): void {
    const prototype = typeof target === 'function' ? (target.prototype as object) : target;
    const own = this.byPrototype.get(prototype) ?? new Map<string | undefined, T[]>();
    // Decorators run bottom up, and are read top down.
    this.byPrototype.set(prototype, own.set(method, [...marks, ...(own.get(method) ?? [])]));
  }

  /** The marks on the classes and then those on the method, with base classes before their subclasses. */
  on(classes: readonly Class[], method: string): T[] {
    const prototypes = [...new Set(classes.flatMap((target) => lineage(target.prototype as object)))];
    return [undefined, method].flatMap((key) => prototypes.flatMap((own) => this.byPrototype.get(own)?.get(key) ?? []));
  }
}

function lineage(prototype: object | null): object[] {
  return prototype ? [...lineage(Object.getPrototypeOf(prototype) as object | null), prototype] : [];
}
