export default {
  roots: ['<rootDir>/src'],
  // Tests are only transpiled here, which is quick. `npm run lint` checks their types.
  transform: { '\\.ts$': ['ts-jest', { tsconfig: { module: 'commonjs', isolatedModules: true } }] },
  // TypeScript lets an import of x.ts be written as x.js.
  moduleNameMapper: { '^(\\.\\.?/.*)\\.js$': ['$1.js', '$1'] },
};
