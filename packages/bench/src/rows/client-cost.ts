import { quantile } from '../harness/stats';
import type { Entry, Row } from './row';

/** The client process's CPU time or the time on the clock, for each piece of its work. */
export function clientCost(clock: 'cpu' | 'wall', warmUpCount: number, server?: Entry): Pick<Row, 'unit' | 'open'> {
  return {
    unit: clock === 'cpu' ? 'µs CPU per call' : 'ms',
    async open([module, options], { spawn }) {
      const port = server && (await spawn(...server)).port;
      const client = await spawn(module, { ...options, port });
      return {
        process: client,
        minCount: 1,
        warmUpCount,
        async measure(count) {
          const { cpuMicros, wallMs, latenciesMs } = await client.ask('run', count);
          const { rssBytes } = await client.ask('usage');
          if (clock === 'wall') return { cost: wallMs / count, rssBytes };
          return { cost: cpuMicros / count, p99Ms: quantile(latenciesMs, 0.99), rssBytes };
        },
      };
    },
  };
}
