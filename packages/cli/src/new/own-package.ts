import { join } from 'node:path';
import { readManifest } from '../project/manifest';

export const OWN_FOLDER = join(__dirname, '..', '..');

interface OwnManifest {
  readonly version: string;
  /** Set by `npm run release`, in the copy that goes to a registry. */
  readonly grpcDiReleased?: boolean;
}

export function ownManifest(): OwnManifest {
  return readManifest(OWN_FOLDER) as OwnManifest;
}
