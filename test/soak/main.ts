// A long run of mixed calls between a stub and a server in this process, over loopback.
import { parseArgs } from 'node:util';
import { type Sample, measure } from './measure';
import { createApp } from '@grpc-di/core';
import { GrpcServer } from '@grpc-di/server';
import { EchoStub, clientApp, scopes, serverApp } from './app';
import { mixedCall } from './mixed-call';

const ROUNDS = 10;
/** Compiled code and buffers of the engine's own grow for a while, so growth is counted from the end of these. */
const WARM_UP_ROUNDS = 2;
const CONCURRENCY = 64;
/** The heap's slack is under three bytes a call in a full run. The others allow for a connection being replaced. */
const SLACK: Sample = { heapMb: 2, handles: 2, listeners: 50 };

function readFlags(): { calls: number; minutes: number } {
  const { values } = parseArgs({ options: { calls: { type: 'string' }, minutes: { type: 'string' } } });
  const flags = { calls: Number(values.calls ?? 1_000_000), minutes: Number(values.minutes ?? 60) };
  if (Number.isSafeInteger(flags.calls) && flags.calls >= 1000 && flags.minutes > 0 && flags.minutes <= 1440)
    return flags;
  throw new Error('Usage: npm run soak -- [--calls=1000000 (at least 1000)] [--minutes=60 (at most 1440)]');
}

async function soak(): Promise<string[]> {
  const { calls, minutes } = readFlags();
  setTimeout(() => {
    console.error(`FAILED: not done after ${minutes} minutes`);
    process.exit(1);
  }, minutes * 60_000).unref();

  await using server = createApp(serverApp);
  await server.start();
  await using client = createApp(clientApp(server.get(GrpcServer).port));
  await client.start();
  const echo = client.get(EchoStub);

  const wrong = new Map<string, number>();
  const samples: Sample[] = [];
  let made = 0;
  async function callUpTo(total: number): Promise<void> {
    while (made < total) {
      const mistake = await mixedCall(echo, made++);
      if (mistake) wrong.set(mistake, (wrong.get(mistake) ?? 0) + 1);
    }
  }
  console.log(['calls', 'heap MB', 'handles', 'listeners'].map((title) => title.padStart(10)).join(''));
  for (let round = 1; round <= ROUNDS; round++) {
    await Promise.all(Array.from({ length: CONCURRENCY }, () => callUpTo((calls * round) / ROUNDS)));
    const sample = await measure();
    if (round >= WARM_UP_ROUNDS) samples.push(sample);
    const row = [made, sample.heapMb.toFixed(1), sample.handles, sample.listeners];
    console.log(row.map((cell) => String(cell).padStart(10)).join(''));
  }

  const failures = [...wrong].map(([mistake, count]) => `${count} calls went wrong: ${mistake}`);
  for (const key of Object.keys(SLACK) as (keyof Sample)[]) {
    const growth = samples.at(-1)![key] - samples[0][key];
    if (growth > SLACK[key]) failures.push(`${key} grew by ${growth.toFixed(1)}; ${SLACK[key]} is allowed`);
  }
  console.log(`Scopes: ${scopes.opened} opened, ${scopes.disposed} disposed, ${scopes.disposedTwice} disposed twice`);
  if (scopes.opened !== made) failures.push(`${made} calls ran ${scopes.opened} handlers`);
  if (scopes.opened !== scopes.disposed || scopes.disposedTwice > 0) failures.push('not every scope was disposed once');
  return failures;
}

soak()
  .catch((error) => [String(error)])
  .then((failures) => {
    for (const failure of failures) console.error(`FAILED: ${failure}`);
    if (failures.length === 0) console.log('Every call ended as expected; heap, handles and listeners are flat.');
    process.exitCode = failures.length === 0 ? 0 : 1;
  });
