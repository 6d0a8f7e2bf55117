// The compatibility promise. The archive has the first release's files as they were, since a clone may lack history:
//   git archive -o first-release.tar.gz aba17a8 api examples/shop examples/starter tsconfig.base.json
import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, it } from 'node:test';
import { breaks } from './api-breaks.mjs';
import { ROOT, manifestOf, once, read, run, scratch, tarballs, write } from './support.mjs';

const unpacked = once(() => {
  const folder = scratch('first-release');
  run(folder, 'tar', ['-xzf', join(ROOT, 'test/packaging/first-release.tar.gz')]);
  return folder;
});

/** Both programs get what they asked for, but today's packages in place of ours. */
const installed = once(() => {
  const lists = ['starter', 'shop']
    .map((name) => manifestOf(unpacked(), 'examples', name))
    .flatMap(({ dependencies, devDependencies }) => [dependencies, devDependencies]);
  write(unpacked(), { 'package.json': { private: true, dependencies: Object.assign({}, ...lists, tarballs()) } });
  run(unpacked(), 'npm', ['install']);
  return unpacked();
});

describe("the first release's programs, with today's packages", () => {
  it('the starter compiles, passes its tests and draws its graph', () => {
    const folder = join(installed(), 'examples/starter');
    run(folder, 'npm', ['test']);
    run(folder, join(installed(), 'node_modules/.bin/tsc'), ['--noEmit']);
    assert.match(run(folder, 'npm', ['run', 'graph']), /Clock \[singleton\]/);
  });

  it('the shop compiles and passes its tests', () => {
    const folder = join(installed(), 'examples/shop');
    const bin = (name) => join(installed(), 'node_modules/.bin', name);
    // Its own tsconfig.json refers to the packages' sources, and its jest config was the checkout's.
    const tsconfig = { module: 'commonjs', isolatedModules: true };
    write(folder, {
      'tsconfig.json': { extends: '../../tsconfig.base.json' },
      'jest.config.json': { roots: ['src'], transform: { '\\.ts$': ['ts-jest', { tsconfig }] }, testTimeout: 60_000 },
    });
    run(folder, 'npm', ['run', 'generate']);
    run(folder, bin('tsc'));
    run(folder, bin('jest'), ['--runInBand']);
  });
});

describe("the first release's API", () => {
  it('has lost nothing, and nothing in it is narrower', () => {
    const reports = readdirSync(join(unpacked(), 'api'));
    assert.equal(reports.length, 5);
    const found = reports.flatMap((name) => breaks(read(unpacked(), 'api', name), read(ROOT, 'api', name)));
    assert.deepEqual(found, []);
  });

  const report = (code) => `\`\`\`ts\n${code}\n\`\`\``;

  for (const [before, after] of [
    ['export function f(): void;', 'export function g(): void;'],
    ['export type T = 1;', 'type T = 1; export type U = T;'],
    ['export { T }; type T = 1;', 'export type U = 1;'],
    ['export function f(a: 1 | 2): void;', 'export function f(a: 1): void;'],
    ['export function f(a?: 1): void;', 'export function f(a: 1): void;'],
    ['export function f(): 1;', 'export function f(): 1 | undefined;'],
    ['export function f<T>(a: T): T;', 'export function f<T extends object>(a: T): T;'],
    ['export const c: 1;', 'export const c: 1 | 2;'],
    ['export type T<A> = A | 1;', 'export type T<A> = A;'],
    ['export type T<A> = A[];', 'export type T<A extends object> = A[];'],
    ['export type T = { a?: 1; b?: 1 };', 'export type T = { a?: 1 };'],
    ['type H = 1 | 2; export function f(a: H): void;', 'type H = 1; export function f(a: H): void;'],
    ['type H = 1 | 2; export function f(a: H): void;', 'type J = 1; export function f(a: J): void;'],
    ['export interface I { a?: 1; b?: 1 }', 'export interface I { a?: 1 }'],
    ['export interface I { a?: 1 }', 'export interface I { a: 1 }'],
    ['export interface I { a?: 1 }', 'export interface I { a?: 1; b: 1 }'],
    ['interface B { a?: 1 } export interface I extends B {}', 'interface B { a?: 1 } export interface I { b?: 1 }'],
    ['export interface I { m(a: 1 | 2): void }', 'export interface I { m(a: 1): void }'],
    ['export class C { constructor(a?: 1); }', 'export class C { constructor(a: 1); }'],
    ['export class C { static s(): void; }', 'export class C { s(): void; }'],
    ['export class C { get p(): 1; }', 'export class C { get p(): 1 | undefined; }'],
    ['export class C { p: 1; }', 'export class C { readonly p: 1; }'],
    ['export abstract class C {}', 'export abstract class C { abstract m(): void; }'],
  ]) {
    it(`would notice: ${before} -> ${after}`, () => assert.notDeepEqual(breaks(report(before), report(after)), []));
  }

  it('allows what only adds', () => {
    const before = `export function f(a: 1): 1 | 2; export type T<A> = A | 1; export interface I { a?: 1; m(): void }
      export class C { constructor(); p: 1; }`;
    const after = `export function f(a: 1 | 2, b?: 1): 1; export type T<A, B = 2> = A | B | 1; interface B { m(x?: 1): void }
      export interface I extends B { a?: 1 | 2; b?: 1 } export class C { constructor(a?: 1); p: 1; q: 1; }`;
    assert.deepEqual(breaks(report(before), report(after)), []);
  });
});
