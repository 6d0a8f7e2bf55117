// What a call pays the container alone: a job makes ten call-scoped classes, which share two singletons. Each class is
// spelt out, since classes from one loop would share their compiled code, as an app's never do.
import { callScoped, createApp, provide, uses } from '@grpc-di/core';
import type { Class } from '@grpc-di/core';
import type { Start } from '../harness/contestant';
import { Greeter, Pricing } from '../work';
import { repeat } from './repeat';

type Top = Class<{ readonly greeter: Greeter }>;

// prettier-ignore
function byConstructor(): Top {
  @callScoped() class A { constructor(readonly greeter: Greeter) {} }
  @callScoped() class B { constructor(readonly pricing: Pricing) {} }
  @callScoped() class C { constructor(readonly a: A, readonly b: B) {} }
  @callScoped() class D { constructor(readonly a: A, readonly pricing: Pricing) {} }
  @callScoped() class E { constructor(readonly c: C, readonly d: D) {} }
  @callScoped() class F { constructor(readonly b: B, readonly greeter: Greeter) {} }
  @callScoped() class G { constructor(readonly e: E, readonly f: F, readonly pricing: Pricing) {} }
  @callScoped() class H { constructor(readonly a: A, readonly d: D) {} }
  @callScoped() class I { constructor(readonly g: G, readonly h: H) {} }
  @callScoped() class J { constructor(readonly i: I, readonly c: C, readonly greeter: Greeter) {} }
  return J;
}

function byUses(): Top {
  const perCall = { scope: 'call' } as const;
  class A extends uses({ greeter: Greeter }, perCall) {}
  class B extends uses({ pricing: Pricing }, perCall) {}
  class C extends uses({ a: A, b: B }, perCall) {}
  class D extends uses({ a: A, pricing: Pricing }, perCall) {}
  class E extends uses({ c: C, d: D }, perCall) {}
  class F extends uses({ b: B, greeter: Greeter }, perCall) {}
  class G extends uses({ e: E, f: F, pricing: Pricing }, perCall) {}
  class H extends uses({ a: A, d: D }, perCall) {}
  class I extends uses({ g: G, h: H }, perCall) {}
  class J extends uses({ i: I, c: C, greeter: Greeter }, perCall) {}
  return J;
}

export const start: Start = async ({ variant }) => {
  const top = variant === 'uses' ? byUses() : byConstructor();
  const singletons = [provide(Greeter, { useClass: Greeter }), provide(Pricing, { useClass: Pricing })];
  const app = createApp({ providers: [top, singletons] });
  await app.start();
  const greeter = app.get(Greeter);
  const job = (): Promise<void> =>
    app.runInScope((call) => {
      if (call.get(top).greeter !== greeter) throw new Error('The wiring is wrong');
    });
  return { run: (count) => repeat(count, 1, job) };
};
