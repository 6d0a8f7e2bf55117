// The entry point of a contestant's process. It loads that contestant only, since memory is measured.
import { writeFileSync } from 'node:fs';
import type { Session } from 'node:inspector/promises';
import type { Contestant, ContestantOptions, Start } from './contestant';

let contestant: Contestant;
let profiler: Session;

function usage(): { cpuMicros: number; rssBytes: number } {
  const { user, system } = process.cpuUsage();
  return { cpuMicros: user + system, rssBytes: process.memoryUsage.rss() };
}

const commands = {
  async start({ module, options }: { module: string; options: ContestantOptions }) {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- import() would load Node's ESM machinery
    const { start } = require(`../${module}`) as { start: Start };
    const began = performance.now();
    contestant = await start(options);
    return { port: contestant.port, startMs: performance.now() - began };
  },
  usage,
  async run(count: number) {
    const before = usage();
    const began = performance.now();
    const latenciesMs = await contestant.run!(count);
    return { wallMs: performance.now() - began, cpuMicros: usage().cpuMicros - before.cpuMicros, latenciesMs };
  },
  async startProfile() {
    profiler = new (await import('node:inspector/promises')).Session();
    profiler.connect();
    await profiler.post('Profiler.enable');
    await profiler.post('Profiler.start');
  },
  async saveProfile(path: string) {
    writeFileSync(path, JSON.stringify((await profiler.post('Profiler.stop')).profile));
  },
};

export type Commands = typeof commands;

// A command that fails ends the process with its stack on stderr, and the parent reports the exit.
process.on('message', async ({ name, argument }: { name: keyof Commands; argument: never }) => {
  process.send!({ result: await commands[name](argument) });
});
process.on('disconnect', () => process.exit());
