import { createApp } from '@grpc-di/core';
import { fleetApp } from './app';
import { Fleet } from './fleet';
import { table } from './table';

async function main(): Promise<void> {
  await using app = createApp(fleetApp);
  await app.start();
  console.log(table(await app.get(Fleet).survey()));
}

main().catch((error: Error) => {
  console.error(error.message);
  process.exitCode = 1;
});
