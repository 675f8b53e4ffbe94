// The program of each worker thread of a thread module.

import { receiveMessageOnPort, workerData } from 'node:worker_threads';
import { isObject } from '../core/check.js';
import { unknownName } from '../core/errors.js';
import {
  type Action,
  DOORBELL,
  type FromWorker,
  HAS_NEWS,
  packError,
  Slot,
  type ToWorker,
  TRANSFER,
  Verb,
  type WorkerData,
} from './worker-protocol.js';

/** After a batch, the thread waits this many milliseconds for the next before it goes back to its event loop. */
const LINGER = 0.5;
/** After a lone job, it spends this much of that time awake. */
const SPIN = 0.06;
/** And it goes back there this often in any case, for the module's timers and sockets. */
const LONGEST_ABSENCE = 10;

type Steps = Generator<unknown> | AsyncGenerator<unknown>;
type Moved = { [TRANSFER]: ArrayBuffer[]; value: unknown };

const { url, port, states, numbers, startParams, endParams } = workerData as WorkerData;
const streams = new Map<number, Steps>();
const inbox: ToWorker[] = [];
let exported: Record<string, unknown> = {};
let lastStream = 0;

function post(message: FromWorker, transfer?: ArrayBuffer[]): void {
  port.postMessage(message, transfer);
}

function call(name: string, args: readonly unknown[]): unknown {
  const fn = exported[name];
  if (typeof fn === 'function') return fn(...args);
  throw unknownName(
    `function in ${url} named`,
    name,
    Object.keys(exported).filter((key) => typeof exported[key] === 'function'),
  );
}

/** A result without its wrapper. The buffers that the wrapper names are added to `transfer`. */
function unwrap(result: unknown, transfer: ArrayBuffer[]): unknown {
  if (!isObject(result) || !(TRANSFER in result)) return result;
  transfer.push(...(result as Moved)[TRANSFER]);
  return result.value;
}

async function step(id: number, transfer: ArrayBuffer[]): Promise<IteratorResult<unknown>> {
  const { done = false, value } = (await streams.get(id)?.next()) ?? { done: true };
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
  const steps = streams.get(id);
  streams.delete(id);
  await steps?.return(undefined);
}

function perform(action: Action, args: unknown[], transfer: ArrayBuffer[]): unknown {
  if (typeof action === 'string') return call(action, args);
  if (action === Verb.range) return range(args, transfer);
  return action === Verb.next ? step(args[0] as number, transfer) : close(args[0] as number);
}

function report(slot: number, result: unknown, transfer: ArrayBuffer[]): void {
  if (result === undefined || typeof result === 'number') {
    numbers[slot] = result ?? 0;
    Atomics.store(states, slot, result === undefined ? Slot.gaveNothing : Slot.gaveNumber);
    if (Atomics.exchange(states, HAS_NEWS, 1) === 0) post('news');
  } else if (isObject(result) && /^\[object (Async)?Generator]$/.test(Object.prototype.toString.call(result))) {
    streams.set(++lastStream, result as unknown as Steps);
    post(['stream', lastStream]);
  } else {
    post(['value', unwrap(result, transfer)], transfer);
  }
}

async function runBatch(batch: Exclude<ToWorker, string>): Promise<void> {
  for (let at = 1, slot = 0; at < batch.length; slot++) {
    const [action, first] = [batch[at] as Action, at + 2];
    at = first + (batch[at + 1] as number);
    if (Atomics.compareExchange(states, slot, batch[0], Slot.running) !== batch[0]) continue;
    try {
      const transfer: ArrayBuffer[] = [];
      const result = perform(action, batch.slice(first, at), transfer);
      report(slot, isObject(result) && typeof result.then === 'function' ? await result : result, transfer);
    } catch (error) {
      post(['error', packError(error)]);
    }
  }
}

async function end(): Promise<void> {
  try {
    await Promise.allSettled([...streams.keys()].map(close));
    if (exported.onThreadEnd) await call('onThreadEnd', endParams);
    post(['ended', undefined]);
  } catch (error) {
    post(['ended', packError(error)]);
  }
  // Unlike being terminated, this flushes what the module has logged.
  process.exit();
}

/** Waking from this is quicker than a turn of the event loop. */
function linger(wasLone: boolean): void {
  // A caller that awaits one job at a time is back sooner than a sleeping thread could be woken.
  for (
    const end = performance.now() + SPIN;
    wasLone && Atomics.load(states, DOORBELL) === 0 && performance.now() < end;
  );
  Atomics.wait(states, DOORBELL, 0, LINGER);
  Atomics.store(states, DOORBELL, 0);
  const received = receiveMessageOnPort(port);
  if (received) inbox.push(received.message);
}

async function serve(message: ToWorker): Promise<void> {
  if (inbox.push(message) > 1) return;
  const arrival = performance.now();
  Atomics.store(states, DOORBELL, 0);
  for (let next = inbox[0]; next; next = inbox[0]) {
    await (next === 'end' ? end() : runBatch(next));
    if (inbox.length === 1 && performance.now() - arrival < LONGEST_ABSENCE)
      linger(next.length === 3 + Number(next[2]));
    inbox.shift();
  }
}

async function start(): Promise<void> {
  const module = await import(url);
  // What a CommonJS module exports may show only on its default export.
  exported = Object.assign(Object.create(null), isObject(module.default) ? module.default : undefined, module);
  if (exported.onThreadStart) await call('onThreadStart', startParams);
  port.on('message', serve);
  post('started');
}

start().catch((error) => post(['broken', packError(error)]));
