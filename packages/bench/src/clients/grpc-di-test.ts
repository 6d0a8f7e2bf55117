import { startTestApp } from '@grpc-di/testing';
import { BenchService } from '../gen/bench_pb';
import type { Start } from '../harness/contestant';
import { benchApp } from '../servers/grpc-di';
import { checkGreeting, ping, repeat } from './repeat';

async function oneTest(): Promise<void> {
  const app = await startTestApp(benchApp);
  checkGreeting(await app.client(BenchService).greet(ping));
  await app.stop();
}

export const start: Start = async () => ({ run: (count) => repeat(count, 1, oneTest) });
