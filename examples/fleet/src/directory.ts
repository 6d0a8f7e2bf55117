import { readFile } from 'node:fs/promises';
import { config, singleton } from '@grpc-di/core';
import { z } from 'zod';

export class DirectoryConfig extends config('directory', z.object({ file: z.string().min(1) })) {}

/** Says which servers there are right now. This one reads a file; yours may ask Consul, Kubernetes or a database. */
@singleton()
export class Directory {
  constructor(private readonly settings: DirectoryConfig) {}

  /** One `host:port` a line. */
  async targets(): Promise<string[]> {
    const lines = (await readFile(this.settings.file, 'utf8')).split('\n').map((line) => line.trim());
    return [...new Set(lines.filter((line) => line !== ''))];
  }
}
