import { aborted, timedOut } from './errors.js';
import type { Rect } from './image.js';
import type { Settings } from './request.js';
import { countdown, type Signals, throwIfAborted } from './signals.js';
import { stream } from './stream.js';
import type { Output, Slice } from './types.js';

export interface SliceSource {
  frame: Rect;
  rows: number;
  ahead: number;
  /** Draws a window. `timeout` is what is left of the whole render's. */
  draw(window: Rect, signal: AbortSignal, timeout: number): Promise<Output>;
  dispose?(): void;
}

/** Yields a frame from the top, a band at a time. */
export function sliceUp(
  source: SliceSource,
  { signal, timeout, onProgress }: Settings,
  signals: Signals = signal ? [signal] : [],
): AsyncGenerator<Slice, void, undefined> {
  const [x, y, width, height] = source.frame;
  const timeLeft = countdown(timeout);
  const stop = new AbortController();
  const forward = ({ target }: Event) => stop.abort((target as AbortSignal).reason);
  let [started, yielded] = [0, 0];

  return stream<Slice>({
    ahead: source.ahead,
    step() {
      if (started >= height) return undefined;
      if (started === 0) for (const signal of signals) signal.addEventListener('abort', forward);
      const [start, count, left] = [started, Math.min(source.rows, height - started), timeLeft()];
      started += count;
      const stopped = signals.find((signal) => signal.aborted);
      if (stopped || left === 0) return Promise.reject(stopped ? stopped.reason : timedOut());
      return source
        .draw([x, y + start, width, count], stop.signal, left)
        .then((output) => ({ value: { start, count, output } }));
    },
    check() {
      throwIfAborted(signals);
      yielded = Math.min(height, yielded + source.rows);
      onProgress?.(yielded / height);
    },
    close() {
      for (const signal of signals) signal.removeEventListener('abort', forward);
      stop.abort(aborted('The slices are no longer wanted'));
      source.dispose?.();
    },
  });
}
