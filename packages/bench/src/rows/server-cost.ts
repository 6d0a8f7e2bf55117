import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CONNECTIONS, h2load } from '../harness/h2load';
import { checkReply, connectTo, openChat } from '../harness/raw-calls';
import { quantile } from '../harness/stats';
import type { Workload } from '../workloads';
import { WARM_UP_CALLS } from './row';
import type { Row } from './row';

/** The server process's CPU time per call, or per message of a stream, under h2load. */
export function serverCost(workload: Workload, streamsPerConnection: number): Pick<Row, 'unit' | 'open'> {
  const { method, messages } = workload;
  return {
    unit: messages > 1 ? 'µs CPU per message' : 'µs CPU per call',
    async open(entry, { spawn, scratchDir }) {
      const server = await spawn(...entry);
      const bodyFile = join(scratchDir, method);
      writeFileSync(bodyFile, workload.body);
      const replyBytes = await checkReply(server.port, workload);
      if (messages > 1) await checkLoneMessage(server.port);
      const load = { port: server.port, method, bodyFile, streamsPerConnection, replyBytes };
      return {
        process: server,
        minCount: CONNECTIONS * streamsPerConnection,
        warmUpCount: workload.body.length < 10_000 && messages === 1 ? WARM_UP_CALLS : 0,
        async measure(calls) {
          const before = await server.ask('usage');
          const latencies = await h2load(load, calls);
          const { cpuMicros, rssBytes } = await server.ask('usage');
          return {
            cost: (cpuMicros - before.cpuMicros) / calls / messages,
            p99Ms: quantile(latencies, 0.99),
            rssBytes,
          };
        },
      };
    },
  };
}

async function checkLoneMessage(port: number): Promise<void> {
  const session = connectTo(port);
  try {
    const stream = await openChat(session);
    await new Promise((resolve) => stream.on('close', resolve).resume().end());
  } finally {
    session.destroy();
  }
}
