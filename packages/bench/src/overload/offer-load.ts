import { constants } from 'node:http2';
import type { ClientHttp2Session } from 'node:http2';
import { setTimeout as sleep } from 'node:timers/promises';
import { create, toBinary } from '@bufbuild/protobuf';
import { toFrames } from '../harness/frames';
import { connectTo } from '../harness/raw-calls';
import { quantile } from '../harness/stats';
import { greeting } from '../workloads';
import { DEADLINE_MS, PROBE_TIMEOUT_MS } from './work';

/** Enough that no server's limit on the cancels of one connection comes into it. */
const CONNECTIONS = 8;
const PROBE_EVERY_MS = 200;

interface Request {
  readonly path: string;
  readonly body: Buffer;
  readonly reply: Buffer;
  readonly timeoutMs: number;
}

const { schema, replies, body } = greeting;
const GREET: Request = {
  path: '/bench.BenchService/Greet',
  body,
  reply: toFrames([toBinary(schema, create(schema, replies[0]))]),
  timeoutMs: DEADLINE_MS,
};
const PROBE: Request = {
  path: '/grpc.health.v1.Health/Check',
  body: toFrames([Buffer.from('\x0a\x08liveness')]),
  // The status SERVING.
  reply: toFrames([Buffer.of(8, 1)]),
  timeoutMs: PROBE_TIMEOUT_MS,
};

export interface Tally {
  readonly offered: number;
  /** Correct answers that came within the deadline. */
  readonly inTime: number;
  /** Those of them that came while calls were still being offered. */
  readonly duringLoad: number;
  readonly refused: number;
  readonly probes: number;
  readonly probesLost: number;
  readonly p99Ms: number;
  readonly slowestProbeMs: number;
}

interface Answer {
  readonly kind: 'ok' | 'refused' | 'lost';
  readonly ms: number;
  readonly at: number;
}

/** Cancels at the deadline, as gRPC's clients do. The time counts from `due`, even if this process was late. */
function call(session: ClientHttp2Session, request: Request, due: number): Promise<Answer> {
  const { path, body, reply, timeoutMs } = request;
  return new Promise((resolve) => {
    const settle = (kind: Answer['kind']): void => {
      const at = performance.now();
      resolve({ kind: at - due > timeoutMs ? 'lost' : kind, ms: at - due, at });
    };
    if (session.closed || session.destroyed) return settle('lost');
    const head = { ':method': 'POST', ':path': path, 'content-type': 'application/grpc', te: 'trailers' };
    const stream = session.request({ ...head, 'grpc-timeout': `${timeoutMs}m` }).end(body);
    const chunks: Buffer[] = [];
    let status: unknown;
    const timer = setTimeout(() => (settle('lost'), stream.close(constants.NGHTTP2_CANCEL)), timeoutMs);
    for (const event of ['response', 'trailers']) stream.on(event, (headers) => (status = headers['grpc-status']));
    stream.on('error', () => {}).on('data', (chunk: Buffer) => chunks.push(chunk));
    stream.on('close', () => {
      clearTimeout(timer);
      settle(status === '0' && Buffer.concat(chunks).equals(reply) ? 'ok' : status === '14' ? 'refused' : 'lost');
    });
  });
}

/** On a new connection, as Kubernetes makes them. */
function probe(port: number): Promise<Answer> {
  const session = connectTo(port);
  return call(session, PROBE, performance.now()).finally(() => session.destroy());
}

/** Makes calls at random moments, the same in every run, whatever becomes of the earlier ones. */
export async function offerLoad(port: number, perSecond: number, seconds: number): Promise<Tally> {
  const sessions = Array.from({ length: CONNECTIONS }, () => connectTo(port));
  for (const session of sessions) await call(session, GREET, performance.now());
  if ((await probe(port)).kind !== 'ok') throw new Error('The server does not answer a probe even when it is idle');

  let seed = 1;
  const random = (): number => (seed = (seed * 48_271) % 2_147_483_647) / 2_147_483_647;
  const moments = Array.from({ length: Math.round(perSecond * seconds) }, () => random() * seconds * 1000);
  const calls: Promise<Answer>[] = [];
  const probing: Promise<Answer>[] = [];
  const prober = setInterval(() => probing.push(probe(port)), PROBE_EVERY_MS);
  const began = performance.now();
  for (const moment of moments.sort((a, b) => a - b)) {
    const due = began + moment;
    if (due > performance.now()) await sleep(due - performance.now());
    calls.push(call(sessions[calls.length % CONNECTIONS]!, GREET, due));
  }
  clearInterval(prober);
  const [answers, probes] = await Promise.all([Promise.all(calls), Promise.all(probing)]);
  for (const session of sessions) session.destroy();

  const inTime = answers.filter(({ kind }) => kind === 'ok');
  return {
    offered: answers.length,
    inTime: inTime.length,
    duringLoad: inTime.filter(({ at }) => at <= began + seconds * 1000).length,
    refused: answers.filter(({ kind }) => kind === 'refused').length,
    probes: probes.length,
    probesLost: probes.filter(({ kind }) => kind !== 'ok').length,
    p99Ms: Math.round(
      quantile(
        inTime.map(({ ms }) => ms),
        0.99,
      ),
    ),
    slowestProbeMs: Math.round(Math.max(...probes.map(({ ms }) => ms))),
  };
}
