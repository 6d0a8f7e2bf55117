import { isPromiseLike } from './hooks';

/** Told of a hook that threw, with the name of its provider. */
export type CleanupReporter = (error: unknown, provider: string) => void;

/** Work to undo, last in first out. */
export class Cleanups {
  private readonly entries: { readonly owner: { readonly name: string }; readonly undo: () => unknown }[] = [];

  add(owner: { readonly name: string }, undo: () => unknown): void {
    this.entries.push({ owner, undo });
  }

  /** Runs each once, one at a time, and goes on past errors. Returns a promise only if a hook did. */
  run(report: CleanupReporter): Promise<void> | undefined {
    for (let entry = this.entries.pop(); entry; entry = this.entries.pop()) {
      const { owner, undo } = entry;
      try {
        const result = undo();
        if (isPromiseLike(result)) {
          return Promise.resolve(result)
            .catch((error: unknown) => report(error, owner.name))
            .then(() => this.run(report));
        }
      } catch (error) {
        report(error, owner.name);
      }
    }
    return undefined;
  }
}
