import { setTimeout as sleep } from 'node:timers/promises';
import { checkReply, connectTo, openChat } from '../harness/raw-calls';
import type { Remote } from '../harness/remote';
import { greeting } from '../workloads';
import type { Row, Sample } from './row';

type ColdCost = Pick<Row, 'unit' | 'cold' | 'open'>;

const STREAMS_PER_CONNECTION = 100;
const SETTLE_MS = 200;

function coldCost(unit: string, measure: (server: Remote) => Promise<Sample>): ColdCost {
  return {
    unit,
    cold: true,
    async open(entry, { spawn }) {
      const server = await spawn(...entry);
      await checkReply(server.port, greeting);
      return { process: server, minCount: 1, measure: () => measure(server) };
    },
  };
}

/** From defining the providers to listening. */
export const startTime = coldCost('ms', async (server) => ({ cost: server.startMs }));

/** Resident memory while so many streams are open, each having had one answer. No collection is forced. */
export function memory(streamCount: number): ColdCost {
  return coldCost('MB resident', async (server) => {
    const sessions = Array.from({ length: streamCount / STREAMS_PER_CONNECTION }, () => connectTo(server.port));
    try {
      const streams = [];
      for (const session of sessions) {
        streams.push(...(await Promise.all(Array.from({ length: STREAMS_PER_CONNECTION }, () => openChat(session)))));
      }
      await sleep(SETTLE_MS);
      const { rssBytes } = await server.ask('usage');
      if (streams.some((stream) => stream.closed || stream.readableEnded))
        throw new Error('A stream did not stay open');
      return { cost: rssBytes / 2 ** 20 };
    } finally {
      for (const session of sessions) session.destroy();
    }
  });
}
