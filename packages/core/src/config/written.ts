type Amount<Unit extends string> = `${number}${Unit}` | `${number} ${Unit}`;

type Duration = number | Amount<'ms' | 's' | 'm' | 'min' | 'h' | 'd'> | `${number}${'h' | 'm'}${number}${'m' | 's'}`;
type Size = number | Amount<'B' | 'kB' | 'MB' | 'GB' | 'KiB' | 'MiB' | 'GiB' | 'Ki' | 'Mi' | 'Gi'>;

/** Settings as config may give them: any of the keys, and a unit for those that end in `Ms` or `Bytes`. */
export type Written<T> = T extends readonly (infer Item)[]
  ? readonly Written<Item>[]
  : T extends object
    ? {
        readonly [K in keyof T]?:
          (K extends `${string}Ms` ? Duration : K extends `${string}Bytes` ? Size : Written<T[K]>) | undefined;
      }
    : T;
