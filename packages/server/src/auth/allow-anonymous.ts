import type { Class } from '@grpc-di/core';
import { Marks } from '../servicer/marks';

export const anonymousMarks = new Marks<true>('allowAnonymous');

/** Opens a method, or every method of a servicer, to callers that the `Authenticator` does not know. */
export function allowAnonymous(): (target: Class | object | undefined, member?: string | object) => void {
  return anonymousMarks.decorate([true]);
}
