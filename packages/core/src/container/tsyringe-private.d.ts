declare module 'tsyringe/dist/cjs/dependency-container' {
  export const typeInfo: unknown;
}
