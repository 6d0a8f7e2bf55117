import { rejects } from 'node:assert';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { h2load } from '../harness/h2load';
import { checkReply, connectTo, openChat } from '../harness/raw-calls';
import { quantile } from '../harness/stats';
import { requestHead } from '../workloads';
import type { Workload } from '../workloads';
import { WARM_UP_CALLS } from './row';
import type { Row } from './row';

const HTTP2_CONNECTIONS = 2;
/** Each carries one call at a time. With more, a short round would measure connecting. */
const HTTP1_CONNECTIONS = 10;

/** The server process's CPU time per call, or per message of a stream, under h2load. */
export function serverCost(workload: Workload, streamsPerConnection: number): Pick<Row, 'unit' | 'open'> {
  const { method, messages, metadata } = workload;
  const isHttp1 = workload.web?.httpVersion === 1;
  const connections = isHttp1 ? HTTP1_CONNECTIONS : HTTP2_CONNECTIONS;
  return {
    unit: messages > 1 ? 'µs CPU per message' : 'µs CPU per call',
    async open(entry, { spawn, scratchDir }) {
      const server = await spawn(...entry);
      const bodyFile = join(scratchDir, method);
      writeFileSync(bodyFile, workload.body);
      const replyBytes = await checkReply(server.port, workload);
      if (messages > 1) await checkLoneMessage(server.port, metadata);
      if (entry[0].endsWith('-guarded')) {
        await rejects(checkReply(server.port, { ...workload, metadata: {} }), /status 16/, 'It needs no token');
      }
      const load = {
        port: server.port,
        ...requestHead(workload),
        isHttp1,
        bodyFile,
        connections,
        streamsPerConnection,
        replyBytes,
      };
      return {
        process: server,
        minCount: connections * streamsPerConnection,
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

async function checkLoneMessage(port: number, metadata: Workload['metadata']): Promise<void> {
  const session = connectTo(port);
  try {
    const stream = await openChat(session, metadata);
    await new Promise((resolve) => stream.on('close', resolve).resume().end());
  } finally {
    session.destroy();
  }
}
