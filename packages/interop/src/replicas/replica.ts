import type { TestContext } from 'node:test';
import { Child, nodeScript } from '../checks/child';
import { freePort } from './free-port';

/** One server process, and those that follow it on the same port. */
export class Replica {
  process!: Child;

  constructor(
    readonly port: number,
    private readonly shutdownDelayMs: number,
  ) {}

  get address(): string {
    return `127.0.0.1:${this.port}`;
  }

  async start(): Promise<void> {
    const flags = [`--port=${this.port}`, `--shutdown_delay_ms=${this.shutdownDelayMs}`];
    this.process = new Child([...nodeScript('replicas/main.js'), ...flags]);
    await this.process.prints(/Listening on/);
  }

  /** As an orchestrator does it. The process must end by itself, and cleanly. */
  stop(): Promise<void> {
    return this.process.signal('SIGTERM').succeeds();
  }

  /** Kills it once it has unfinished calls. */
  async killWithCallsInFlight(): Promise<void> {
    await this.process.signal('SIGUSR2').prints(/(Holding a call\n){4}/);
    await this.process.kill();
  }
}

export type Replicas = readonly [Replica, Replica, Replica];

export async function startReplicas(test: TestContext, shutdownDelayMs = 0): Promise<Replicas> {
  const next = async (): Promise<Replica> => new Replica(await freePort(), shutdownDelayMs);
  const replicas = [await next(), await next(), await next()] as const;
  test.after(() => Promise.all(replicas.map((replica) => replica.process.kill())));
  await Promise.all(replicas.map((replica) => replica.start()));
  return replicas;
}
