import { OURS } from './row';
import type { Row } from './row';

const LIMIT_MS = 300;

/** grpcio widens its window as it learns the link, and has done so by then. */
const WARM_UP_MS = 1000;

/** The time of one call. A process for each sample is cheaper than rounds, which a slow client would fill for minutes. */
export const longLink: Row = {
  id: 'long-link',
  title: '3 MB response, 50 ms round trip',
  unit: 'ms',
  cold: true,
  contestants: {
    [OURS]: ['clients/far'],
    grpcio: ['clients/far', { variant: 'grpcio' }],
    'first-call': ['clients/far', { isFirstCall: true }],
    'grpcio-first-call': ['clients/far', { variant: 'grpcio', isFirstCall: true }],
  },
  targets: [
    { text: `under ${LIMIT_MS} ms`, of: [OURS], atMost: LIMIT_MS },
    { text: `under ${LIMIT_MS} ms for a channel's first call`, of: ['first-call'], atMost: LIMIT_MS },
  ],
  async open([module, options], { spawn }) {
    const { port } = await spawn('servers/far');
    const client = await spawn(module, { ...options, port });
    const timeOneCall = async (): Promise<number> => (await client.ask('run', 1)).wallMs;
    let warmMs = options?.isFirstCall ? WARM_UP_MS : 0;
    while (warmMs < WARM_UP_MS) warmMs += await timeOneCall();
    return { process: client, minCount: 1, measure: async () => ({ cost: await timeOneCall() }) };
  },
};
