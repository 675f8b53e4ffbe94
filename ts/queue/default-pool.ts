import { shared } from '../shared-state.js';
import { checkThreads, Scheduler } from './scheduler.js';

const pools = shared('default pool', (): { current?: Scheduler | undefined } => ({}));
const stopping = shared('stopping pools', () => new Set<Promise<void>>());

function newPool(threads: number): Scheduler {
  return new Scheduler({
    threads,
    threadName: 'pixelbend',
    maxQueued: Number.POSITIVE_INFINITY,
    startParams: [[]],
    endParams: [[]],
  });
}

/** The pool of the async methods. */
export function defaultPool(): Scheduler {
  pools.current ??= newPool(checkThreads('count', undefined));
  return pools.current;
}

function retire(): void {
  const stopped = pools.current?.close().finally(() => stopping.delete(stopped as Promise<void>));
  if (stopped) stopping.add(stopped);
  pools.current = undefined;
}

/**
 * Starts the pool that `createOutputAsync` and `slices` run on. Without this, it starts on first use.
 * A pool that is running already finishes its jobs and ends.
 *
 * @param count By default, one thread for each core.
 */
export function startThreadPool(count?: number): void {
  const pool = newPool(checkThreads('count', count));
  pool.nativePool();
  retire();
  pools.current = pool;
}

/** Finishes the pool's jobs and ends its threads. The next async call starts a new one. */
export async function stopThreadPoolAsync(): Promise<void> {
  retire();
  await Promise.all(stopping);
}
