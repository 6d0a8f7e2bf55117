export type { CoreConfig } from './app/core-config';
export { type ConfigClass, type ConfigSectionOptions, type Frozen, type PartialConfig, config } from './config/config';
export type { ConfigValues } from './config/load-layers';
