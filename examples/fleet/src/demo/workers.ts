import { type App, createApp } from '@grpc-di/core';
import { GrpcServer, servicer } from '@grpc-di/server';
import { WorkerService } from '../gen/fleet/v1/worker_pb';

/** Stand-ins for a real fleet, each on a free loopback port. */
export class Workers {
  private readonly apps = new Map<string, App>();

  /** Gives the new worker's address. */
  async start(name: string, runningJobs: number): Promise<string> {
    @servicer(WorkerService)
    class Worker {
      getLoad(): { name: string; runningJobs: number } {
        return { name, runningJobs };
      }
    }
    const app = createApp({
      providers: [GrpcServer, Worker],
      config: { server: { listen: '127.0.0.1:0' }, log: { level: 'warn' } },
      env: {},
      envFile: false,
    });
    await app.start();
    const target = `127.0.0.1:${app.get(GrpcServer).port}`;
    this.apps.set(target, app);
    return target;
  }

  async stop(target: string): Promise<void> {
    await this.apps.get(target)?.stop();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await Promise.all([...this.apps.values()].map((app) => app.stop()));
  }
}
