import assert from 'node:assert/strict';
import { type Address, openTap } from './tap';

/** Whether each message is compressed, in order, over all the calls of a case. */
export interface CompressedFlags {
  readonly requests?: readonly boolean[];
  readonly responses?: readonly boolean[];
}

/** What a case must put on the wire, if it is about compression. The probe is one uncompressed request. */
export function expectedFlags(testCase: string, probes: boolean): CompressedFlags | undefined {
  if (testCase.startsWith('server_compressed_')) return { responses: [true, false] };
  if (testCase.startsWith('client_compressed_')) return { requests: probes ? [false, true, false] : [true, false] };
  return undefined;
}

/** Runs `work` against the server, through a tap if there are flags to check. */
export async function checkingFlags(
  server: Address,
  expected: CompressedFlags | undefined,
  work: (address: Address) => Promise<void>,
): Promise<void> {
  if (!expected) return work(server);
  const requests: boolean[] = [];
  const responses: boolean[] = [];
  const host = '127.0.0.1';
  const tap = await openTap({ host, port: 0 }, server, {
    onRequest: ({ compressed }) => requests.push(compressed),
    onResponse: ({ compressed }) => responses.push(compressed),
  });
  try {
    await work({ host, port: tap.port });
  } finally {
    tap.close();
  }
  for (const [name, seen] of Object.entries({ requests, responses })) {
    const wanted: readonly boolean[] | undefined = expected[name as keyof CompressedFlags];
    if (wanted) assert.deepEqual(seen, wanted, `The ${name}' compressed flags were [${seen}], not [${wanted}]`);
  }
}
