// Work may answer to several signals. `AbortSignal.any` holds its sources weakly, so a timeout among them can be lost.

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
  const deadline = performance.now() + timeout;
  return () => Math.max(0, deadline - performance.now());
}
