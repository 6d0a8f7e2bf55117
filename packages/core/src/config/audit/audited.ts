import type { Problem } from '../../container/problem';
import type { Layers } from '../load-layers';
import type { MergedConfig } from '../merged-config';

/** The whole config, once the app's checks have shown which sections it reads. */
export interface Audited extends Layers {
  /** Those sections, with the shapes of all their schemas. */
  readonly merged: MergedConfig;
}

/** A setting that does not do what it seems to. */
export interface Finding extends Problem {
  /** Stops the start. Any other finding is a warning. */
  readonly isFatal?: boolean;
}
