export { assertOptions } from './config/assert-options';
export { configPathOf } from './config/config';
export type { ConfigEntry, Shown } from './config/config-entries';
export { ConfigSource } from './config/config-source';
export { envName } from './config/names';
export { count, duration, metadataBytes, pemEntries, rawOptions, size, withUnits } from './config/setting-schemas';
export { suggest } from './config/suggest';
export type { Written } from './config/written';
