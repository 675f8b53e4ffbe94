// What a pool and its worker threads say to each other.
//
// Jobs go out in batches, each job with a slot in shared memory. The worker claims a slot before it runs the job, and
// the pool can take back any slot that is not claimed. So batching never leaves a job stuck behind a slow one.

import type { MessagePort } from 'node:worker_threads';

export const SLOTS = 1024;

/** A waiting job's slot holds the number of its batch, which is above 0. These are the other states. */
export const Slot = { revoked: 0, running: -1, gaveNothing: -2, gaveNumber: -3 } as const;

/** After the slots: raised by the pool for each message, and by the worker when it has asked the pool to look. */
export const DOORBELL = SLOTS;
export const HAS_NEWS = SLOTS + 1;

export interface ThreadSetup {
  threadName: string;
  startParams: readonly unknown[];
  endParams: readonly unknown[];
}

export interface WorkerData extends Omit<ThreadSetup, 'threadName'> {
  url: string;
  port: MessagePort;
  states: Int32Array;
  numbers: Float64Array;
}

/** What a job does: call the export of this name, or one of the following. */
export const Verb = { next: 0, close: 1, range: 2 } as const;
export type Action = string | (typeof Verb)[keyof typeof Verb];

/** A batch is its number, and then for each job its action, its number of arguments and those arguments. */
export type ToWorker = [batch: number, ...jobs: unknown[]] | 'end';

export type FromWorker =
  'news' | 'started' | [outcome: 'value' | 'stream' | 'error' | 'broken' | 'ended', payload: unknown];

/** Marks a result whose buffers are to be moved. Registered, since a module may load another copy of this package. */
export const TRANSFER = Symbol.for('pixelbend.transfer');

type PackedError = { error: Error; own: object } | { thrown: unknown };

function isCloneable(value: unknown): boolean {
  try {
    structuredClone(value);
    return true;
  } catch {
    return false;
  }
}

/** Cloning keeps only the message and stack of an error. This also keeps its name, its code and the rest. */
export function packError(thrown: unknown): PackedError {
  if (!(thrown instanceof Error))
    return { thrown: isCloneable(thrown) ? thrown : new Error('A job threw a value that cannot be cloned') };
  const { name, message, stack, code } = thrown as Error & { code?: unknown };
  const own = Object.entries({ ...thrown, name, message, stack, ...(code === undefined ? {} : { code }) }).filter(
    ([, value]) => isCloneable(value),
  );
  const isPlain = isCloneable(thrown) && !(thrown instanceof DOMException);
  return { error: isPlain ? thrown : new Error(message), own: Object.fromEntries(own) };
}

export function unpackError(packed: unknown): unknown {
  const contents = packed as PackedError;
  if ('thrown' in contents) return contents.thrown;
  for (const [key, value] of Object.entries(contents.own)) {
    const enumerable = !['name', 'message', 'stack'].includes(key);
    Object.defineProperty(contents.error, key, { value, enumerable, writable: true, configurable: true });
  }
  return contents.error;
}
