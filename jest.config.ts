import type { Config } from 'jest';

const config: Config = {
  roots: ['<rootDir>/packages', '<rootDir>/examples', '<rootDir>/test'],
  testMatch: ['**/*.test.ts'],
  modulePathIgnorePatterns: ['<rootDir>/(packages|examples)/[^/]+/dist/'],
  transform: {
    '\\.ts$': [
      'ts-jest',
      {
        // Transpile only: the build type-checks the source, and tests may break the types on purpose.
        tsconfig: {
          target: 'ES2022',
          module: 'commonjs',
          isolatedModules: true,
          experimentalDecorators: true,
          emitDecoratorMetadata: true,
        },
      },
    ],
  },
  // Tests import the packages by name, as users do, and get the source, so that a change needs no build.
  moduleNameMapper: {
    '^@grpc-di/([^/]+)$': '<rootDir>/packages/$1/src/index.ts',
    '^@grpc-di/([^/]+)/([^/.]+)$': '<rootDir>/packages/$1/src/$2.ts',
  },
  testTimeout: 30_000,
};

export default config;
