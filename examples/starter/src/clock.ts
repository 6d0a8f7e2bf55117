import { singleton } from '@grpc-di/core';

/** Stands for whatever a test should replace: a database, a queue, another service. */
@singleton()
export class Clock {
  now(): Date {
    return new Date();
  }
}
