import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Channels, createApp } from '@grpc-di/core';
import { fleetApp } from '../app';
import { Fleet } from '../fleet';
import { table } from '../table';
import { Workers } from './workers';

async function demo(file: string): Promise<void> {
  await using workers = new Workers();
  await using app = createApp({ ...fleetApp, env: { DIRECTORY__FILE: file, LOG__LEVEL: 'warn' }, envFile: false });
  await app.start();
  const fleet = app.get(Fleet);

  const show = async (heading: string, targets: string[]): Promise<void> => {
    await writeFile(file, targets.join('\n'));
    console.log(`${heading}\n${table(await fleet.survey())}\n`);
  };

  const alpha = await workers.start('alpha', 3);
  const bravo = await workers.start('bravo', 1);
  await show('Two workers are listed', [alpha, bravo]);

  const charlie = await workers.start('charlie', 0);
  await show('A third joins', [alpha, bravo, charlie]);

  await workers.stop(alpha);
  await show('The first stops, and is still listed', [alpha, bravo, charlie]);
  await show('It is taken off the list', [bravo, charlie]);

  console.log(`By reflection, ${bravo} offers\n  ${(await fleet.methodsOf(bravo)).join('\n  ')}\n`);
  const stub = await app.get(Channels).reflect(bravo, { channel: 'workers' }).stub('fleet.v1.WorkerService');
  console.log(`Called without generated code, it answers\n  ${JSON.stringify(await stub.call('GetLoad', {}))}`);
}

async function main(): Promise<void> {
  const folder = await mkdtemp(join(tmpdir(), 'fleet-'));
  try {
    await demo(join(folder, 'workers.txt'));
  } finally {
    await rm(folder, { recursive: true });
  }
}

main().catch((error: unknown) => {
  console.error(error);
  process.exitCode = 1;
});
