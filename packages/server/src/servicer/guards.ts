import { anonymousMarks } from '../auth/allow-anonymous';
import { interceptorMarks } from '../interceptors/intercept';
import type { Binding } from './binding';
import type { Guards } from './served';

/** The guards of each method of a service, by the method's local name. */
export function guardsOf({ classes, standIns, guards, methods }: Binding): (method: string) => Guards {
  const intercepted = interceptorMarks.on([...classes, ...standIns]);
  const anonymous = anonymousMarks.on(classes);
  return (method) => ({
    // Those of the servicer and then those of the method, outermost first.
    interceptors: [
      ...(intercepted.get(undefined) ?? []),
      ...(guards?.interceptors ?? []),
      ...(intercepted.get(method) ?? []),
      ...(methods?.get(method)?.interceptors ?? []),
    ],
    // What is said of the method counts before what is said of its servicer.
    allowAnonymous:
      methods?.get(method)?.allowAnonymous ??
      (anonymous.has(method) || (guards?.allowAnonymous ?? anonymous.has(undefined))),
  });
}
