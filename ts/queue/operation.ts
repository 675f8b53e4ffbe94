import { shared } from '../shared-state.js';
import type { Scheduler } from './scheduler.js';
import type { JobSettings } from './task.js';
import type { Callable } from './types.js';

/** How a function runs on a queue. */
export interface Operation {
  /** Gives a job or an async generator. What it throws becomes the failure of that. */
  start(scheduler: Scheduler, args: readonly unknown[], job: JobSettings): unknown;
  /** Whether it gives a generator. Of a thread module's function, that is not known before it has run. */
  isStream: boolean | undefined;
  /** Splits the arguments of a call of a promisified function into the function's own and the job's options. */
  split(args: unknown[]): [args: unknown[], options: unknown];
  /** For a function of a thread module: where it is. */
  remote?: { url: string; name: string };
}

const operations = shared('operations', () => new WeakMap<Callable, Operation>());

/** Lets queues run `fn`. */
export function defineOperation<Fn extends Callable>(fn: Fn, operation: Operation): Fn {
  operations.set(fn, operation);
  return fn;
}

export function operationOf(fn: unknown): Operation | undefined {
  return operations.get(fn as Callable);
}
