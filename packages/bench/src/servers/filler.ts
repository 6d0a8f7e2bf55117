export type Class = new (...dependencies: unknown[]) => object;

/** Classes that form a binary tree, each depending on its parent, with the metadata that the compiler would emit. */
export function fillerClasses(count: number, decorate: (target: Class) => void): Class[] {
  const classes: Class[] = [];
  for (let index = 0; index < count; index++) {
    const filler = class {
      readonly dependencies: unknown[];

      constructor(...dependencies: unknown[]) {
        this.dependencies = dependencies;
      }
    };
    Object.defineProperty(filler, 'name', { value: `Filler${index}` });
    Reflect.defineMetadata('design:paramtypes', index === 0 ? [] : [classes[(index - 1) >> 1]], filler);
    decorate(filler);
    classes.push(filler);
  }
  return classes;
}
