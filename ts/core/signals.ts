// Work may answer to several signals. `AbortSignal.any` holds its sources weakly, so a timeout among them can be lost.

import { timedOut } from './errors.js';

export type Signals = readonly AbortSignal[];

export function withSignal(signals: Signals | undefined, signal: AbortSignal | undefined): Signals | undefined {
  return signal && !signals?.includes(signal) ? [...(signals ?? []), signal] : signals;
}

export function throwIfAborted(signals: Signals | undefined): void {
  if (signals) for (const signal of signals) if (signal.aborted) throw signal.reason;
}

/** The longest delay that a timer can have. */
export const LONGEST_TIMER = 2 ** 31 - 1;

/** Gives the milliseconds that are left of `timeout`, which starts now. */
export function countdown(timeout: number): () => number {
  if (timeout === Number.POSITIVE_INFINITY) return () => timeout;
  const deadline = performance.now() + timeout;
  return () => Math.max(0, deadline - performance.now());
}

/** Runs `work` with one signal for all aborts and a timeout, and rejects as soon as that is raised. */
export function supervised<T>(
  signals: Signals,
  timeout: number,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  return new Promise((resolve, reject) => {
    throwIfAborted(signals);
    const controller = new AbortController();
    const stop = (reason: unknown) => {
      release();
      controller.abort(reason);
      reject(reason);
    };
    const forward = ({ target }: Event) => stop((target as AbortSignal).reason);
    const timer = timeout <= LONGEST_TIMER ? setTimeout(() => stop(timedOut()), timeout) : undefined;
    const release = () => {
      clearTimeout(timer);
      for (const signal of signals) signal.removeEventListener('abort', forward);
    };
    for (const signal of signals) signal.addEventListener('abort', forward);
    work(controller.signal).finally(release).then(resolve, reject);
  });
}
