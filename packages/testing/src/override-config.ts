import type { AbstractClass, ConfigValues, PartialConfig } from '@grpc-di/core';
import { configPathOf } from '@grpc-di/core/internal';

/** Tells an override from any other object, for the compiler only. */
declare const madeByOverrideConfig: unique symbol;

/** Values for a part of one config section. Made by {@link overrideConfig}. */
export interface ConfigOverride {
  readonly [madeByOverrideConfig]: true;
}

export class SectionOverride implements ConfigOverride {
  declare readonly [madeByOverrideConfig]: true;

  constructor(
    readonly section: AbstractClass,
    /** Nested from the top of the config. */
    readonly values: ConfigValues,
  ) {}
}

/**
 * An override for some keys of a config section. The rest keeps its values, and the schema checks the result.
 *
 * @example overrides: [overrideConfig(ShopConfig, { maxItems: 1 })]
 */
export function overrideConfig<T extends object>(
  section: AbstractClass<T>,
  values: NoInfer<PartialConfig<T>>,
): ConfigOverride {
  const path = configPathOf(section);
  if (!path) throw new TypeError('overrideConfig() takes a class that extends config(). For any other, use provide().');
  const nested = path.reduceRight<unknown>((inner, key) => ({ [key]: inner }), values);
  return new SectionOverride(section, nested as ConfigValues);
}
