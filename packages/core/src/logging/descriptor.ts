import { constants, fstatSync, openSync, readlinkSync, writeSync } from 'node:fs';

/** Why a write took nothing: the reader is behind, the reader has left for good, or the disk or device failed. */
export type Refusal = 'full' | 'closed' | 'failed';

/** Standard output or standard error, written at once or not at all. */
export class Descriptor {
  private readonly fd: number;

  constructor(name: 'stdout' | 'stderr') {
    // Node makes a pipe non-blocking when its stream is first asked for. A worker's stream has no descriptor.
    const shared = (process[name].fd as number | undefined) ?? (name === 'stdout' ? 1 : 2);
    this.fd = reopen(shared) ?? shared;
  }

  /** How many bytes were taken. */
  write(bytes: Uint8Array): number | Refusal {
    try {
      return writeSync(this.fd, bytes) || 'full';
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (code === 'EAGAIN' || code === 'EBUSY') return 'full';
      return code === 'EPIPE' || code === 'ECONNRESET' || code === 'EOF' ? 'closed' : 'failed';
    }
  }
}

/**
 * Node keeps a terminal blocking, and any child process that inherits a pipe makes that blocking again for us too.
 * Linux can open either afresh, with flags that nobody shares.
 */
function reopen(fd: number): number | undefined {
  if (process.platform !== 'linux') return undefined;
  try {
    const path = `/dev/fd/${fd}`;
    if (!fstatSync(fd).isFIFO() && !/^\/dev\/pts\/\d+$/.test(readlinkSync(path))) return undefined;
    return openSync(path, constants.O_WRONLY | constants.O_NONBLOCK | constants.O_NOCTTY);
  } catch {
    // It belongs to another user, as in some containers.
    return undefined;
  }
}
