import { Channels, RpcError, Status, singleton } from '@grpc-di/core';
import { Directory } from './directory';
import { WorkerService } from './gen/fleet/v1/worker_pb';

export type WorkerState =
  | { readonly target: string; readonly name: string; readonly runningJobs: number }
  | { readonly target: string; readonly problem: string };

/** Every worker is called with the settings under `channels.workers`. */
const WORKERS = { channel: 'workers' };

/** Keeps no stubs and closes nothing: `Channels` shares each connection, and lets it go when it falls idle. */
@singleton()
export class Fleet {
  constructor(
    private readonly channels: Channels,
    private readonly directory: Directory,
  ) {}

  /** Asks all workers at once. One that fails does not hide the others. */
  async survey(): Promise<WorkerState[]> {
    const targets = await this.directory.targets();
    return Promise.all(targets.map((target) => this.stateOf(target)));
  }

  /** What a server offers, as `package.Service/Method`. This needs no generated code. */
  async methodsOf(target: string): Promise<string[]> {
    const reflection = this.channels.reflect(target, WORKERS);
    const names = (await reflection.listServices()).filter((name) => !name.startsWith('grpc.'));
    const stubs = await Promise.all(names.map((name) => reflection.stub(name)));
    return stubs.flatMap(({ service }) => service.methods.map((method) => `${service.typeName}/${method.name}`));
  }

  private async stateOf(target: string): Promise<WorkerState> {
    try {
      const { name, runningJobs } = await this.channels.stub(WorkerService, target, WORKERS).getLoad({});
      return { target, name, runningJobs };
    } catch (error) {
      // An entry that is no address throws a TypeError.
      return { target, problem: error instanceof RpcError ? Status[error.code] : String(error) };
    }
  }
}
