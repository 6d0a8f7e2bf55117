import type { WorkerState } from './fleet';

/** One line for each worker. A name comes from another machine, so it is quoted. */
export function table(states: readonly WorkerState[]): string {
  const lines = states.map((state) => {
    const detail = 'problem' in state ? state.problem : `${JSON.stringify(state.name)}, jobs: ${state.runningJobs}`;
    return `  ${state.target.padEnd(21)} ${detail}`;
  });
  return lines.join('\n') || '  no workers';
}
