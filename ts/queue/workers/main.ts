// The program of each worker thread of a thread module.

import { setImmediate as nextTurn } from 'node:timers/promises';
import { receiveMessageOnPort, workerData } from 'node:worker_threads';
import { isObject } from '../../core/check.js';
import { unknownName } from '../../core/errors.js';
import { shared } from '../../shared-state.js';
import { type Packed, pack, packThrown, unpack } from './clone.js';
import {
  type Action,
  type Batch,
  DOORBELL,
  type FromWorker,
  HAS_NEWS,
  type Outcome,
  PACKED,
  State,
  Ticket,
  type ToWorker,
  TRANSFER,
  transition,
  Verb,
  type WorkerData,
} from './protocol.js';

/** After a batch, the thread waits this many milliseconds for the next before it goes back to its event loop. */
const LINGER = 0.5;
/** After a lone job, it spends this much of that time awake. */
const SPIN = 0.06;
/** And it goes back there this often in any case, for the module's timers and sockets. */
const LONGEST_ABSENCE = 10;

type Steps = Generator<unknown> | AsyncGenerator<unknown>;
type Moved = { [TRANSFER]: ArrayBuffer[]; value: unknown };

const { url, port, outcomes, slots, numbers, tickets, startParams, endParams } = workerData as WorkerData;
// For the addon, should the module load it.
shared('job tickets', () => ({ tickets }));
const generators = new Map<number, Steps>();
const inbox: ToWorker[] = [];
let exported: Record<string, unknown> = {};

const tell = (message: FromWorker) => port.postMessage(message);

function call(name: string, args: readonly unknown[]): unknown {
  const fn = exported[name];
  if (typeof fn === 'function') return fn(...args);
  const functions = Object.keys(exported).filter((key) => typeof exported[key] === 'function');
  throw unknownName(`function in ${url} named`, name, functions);
}

/** A result without its wrapper. The buffers that the wrapper names are added to `transfer`. */
function unwrap(result: unknown, transfer: ArrayBuffer[]): unknown {
  if (!isObject(result) || !(TRANSFER in result)) return result;
  for (const buffer of (result as Moved)[TRANSFER]) transfer.push(buffer);
  return result.value;
}

async function step(id: number, transfer: ArrayBuffer[]): Promise<IteratorResult<unknown>> {
  const { done = false, value } = (await generators.get(id)?.next()) ?? { done: true };
  return { done, value: unwrap(value, transfer) } as IteratorResult<unknown>;
}

async function range([name, start, end, ...args]: unknown[], transfer: ArrayBuffer[]): Promise<unknown[]> {
  const results = [];
  for (let index = start as number; index < (end as number); index++) {
    const result = call(name as string, [index, ...args]);
    results.push(unwrap(result instanceof Promise ? await result : result, transfer));
  }
  return results;
}

async function close(id: number): Promise<void> {
  const steps = generators.get(id);
  generators.delete(id);
  await steps?.return(undefined);
}

function perform(action: Action, args: unknown[], transfer: ArrayBuffer[]): unknown {
  if (typeof action === 'string') return call(action, args);
  if (action === Verb.range) return range(args, transfer);
  return action === Verb.next ? step(args[0] as number, transfer) : close(args[0] as number);
}

function post(outcome: Outcome, transfer?: ArrayBuffer[]): number {
  outcomes.postMessage(outcome, transfer);
  return State.posted;
}

/** Leaves a result for the pool, and gives the state that says where. */
function leave(slot: number, id: number, result: unknown, transfer: ArrayBuffer[]): number {
  if (result === undefined) return State.gaveNothing;
  if (typeof result === 'number') {
    numbers[slot] = result;
    return State.gaveNumber;
  }
  if (isObject(result) && /^\[object (Async)?Generator]$/.test(Object.prototype.toString.call(result))) {
    generators.set(id, result as unknown as Steps);
    return post([id, 'generator', [undefined]]);
  }
  return post([id, 'value', pack(unwrap(result, transfer))], transfer);
}

/** Gives the number of jobs in it. */
async function runBatch(batch: Batch): Promise<number> {
  let slot = 0;
  for (let at = 0; at < batch.length; slot++) {
    const [id, action, count, first] = [batch[at] as number, batch[at + 1] as Action, batch[at + 2] as number, at + 3];
    at = first + Math.abs(count);
    if (!transition(slots, slot, id, State.offered, State.running)) continue;
    let state: number;
    tickets[Ticket.running] = id + 1;
    try {
      const transfer: ArrayBuffer[] = [];
      const args = count === PACKED ? unpack(batch[first] as Packed<unknown[]>) : batch.slice(first, at);
      const result = perform(action, args, transfer);
      state = leave(slot, id, isObject(result) && typeof result.then === 'function' ? await result : result, transfer);
    } catch (error) {
      state = post([id, 'error', packThrown(error)]);
    }
    tickets[Ticket.running] = 0;
    // The job was doomed, and this thread's end is on its way.
    if (!transition(slots, slot, id, State.running, state)) process.exit(1);
    if (Atomics.exchange(slots, HAS_NEWS, 1) === 0) tell('news');
  }
  return slot;
}

async function end(): Promise<never> {
  const closed = await Promise.allSettled([...generators.keys()].map(close));
  try {
    if (exported.onThreadEnd) await call('onThreadEnd', unpack(endParams));
    for (const end of closed) if (end.status === 'rejected') throw end.reason;
  } catch (error) {
    tell({ failed: packThrown(error) });
  }
  // A rejection that nothing handles shows only in a later turn.
  await nextTurn();
  // Unlike being terminated, this flushes what the module has logged.
  process.exit();
}

/** Waking from this is quicker than a turn of the event loop. */
function linger(wasLone: boolean): void {
  // A caller that awaits one job at a time is back sooner than a sleeping thread could be woken.
  for (
    const end = performance.now() + SPIN;
    wasLone && Atomics.load(slots, DOORBELL) === 0 && performance.now() < end;
  );
  Atomics.wait(slots, DOORBELL, 0, LINGER);
  Atomics.store(slots, DOORBELL, 0);
  const received = receiveMessageOnPort(port);
  if (received) inbox.push(received.message);
}

async function serve(message: ToWorker): Promise<void> {
  if (inbox.push(message) > 1) return;
  const arrival = performance.now();
  Atomics.store(slots, DOORBELL, 0);
  for (let next = inbox[0]; next; next = inbox[0]) {
    const jobs = await (next === 'end' ? end() : runBatch(next));
    if (inbox.length === 1 && performance.now() - arrival < LONGEST_ABSENCE) linger(jobs === 1);
    inbox.shift();
  }
}

async function start(): Promise<void> {
  const module = await import(url);
  // What a CommonJS module exports may show only on its default export.
  exported = Object.assign(Object.create(null), isObject(module.default) ? module.default : undefined, module);
  if (exported.onThreadStart) await call('onThreadStart', unpack(startParams));
  // A batch that cannot be read ends the thread, as it does in `linger`.
  port.on('message', serve).on('messageerror', (error) => Promise.reject(error));
  tell('started');
}

start().catch((error) => {
  tell({ failed: packThrown(error) });
  process.exit(1);
});
