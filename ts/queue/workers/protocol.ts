// What a pool and its worker threads share, and say to each other. README.md has the states.

import type { MessagePort } from 'node:worker_threads';
import type { Packed } from './clone.js';

export const SLOTS = 1024;
/** After the slots: raised by the pool for each message, and by the thread when it has asked the pool to look. */
export const DOORBELL = SLOTS;
export const HAS_NEWS = SLOTS + 1;

/** The states of a job that has a slot. The last three are the ways of having returned. */
export const State = { recalled: 0, offered: 1, running: 2, doomed: 3, gaveNothing: 4, gaveNumber: 5, posted: 6 };
/** A slot's word has three bits for the state, and the rest for the job's id. */
export const MOST_IDS = 2 ** 28;

export const stateOf = (slots: Int32Array, slot: number): number => Atomics.load(slots, slot) & 7;
export const wordOf = (id: number, state: number): number => (id << 3) | state;

/** Changes the state of a job, and tells whether it still was in that slot and that state. */
export function transition(slots: Int32Array, slot: number, id: number, from: number, to: number): boolean {
  return Atomics.compareExchange(slots, slot, wordOf(id, from), wordOf(id, to)) === wordOf(id, from);
}

/** The two words that the addon watches during a sync render. Each holds a job's id plus one, or 0. */
export const Ticket = { running: 0, aborted: 1 };

export interface ThreadSetup {
  threadName: string;
  startParams: Packed<readonly unknown[]>;
  endParams: Packed<readonly unknown[]>;
}

export interface WorkerData extends Omit<ThreadSetup, 'threadName'> {
  url: string;
  port: MessagePort;
  outcomes: MessagePort;
  slots: Int32Array;
  numbers: Float64Array;
  tickets: Int32Array;
}

/** What a job does: call the export of this name, or one of the following. */
export const Verb = { next: 0, close: 1, range: 2 } as const;
export type Action = string | (typeof Verb)[keyof typeof Verb];

/**
 * For each slot in turn: the job's id, its action and a count, and then so many primitive arguments. A count of
 * {@link PACKED} is followed by all its arguments as one value.
 */
export type Batch = unknown[];
export const PACKED = -1;

export type ToWorker = Batch | 'end';
export type FromWorker = 'news' | 'started' | { failed: Packed<unknown> };

/** A generator is known by the id of the job that made it. */
export type Outcome = [id: number, kind: 'value' | 'error' | 'generator', payload: Packed<unknown>];

/** Marks a result whose buffers are to be moved. Registered, since a module may load another copy of this package. */
export const TRANSFER = Symbol.for('pixelbend.transfer');
