import { aborted, timedOut } from './errors.js';
import type { Rect } from './image.js';
import type { Settings } from './request.js';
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
): AsyncGenerator<Slice, void, undefined> {
  const [x, y, width, height] = source.frame;
  const deadline = performance.now() + timeout;
  const stop = new AbortController();
  const forward = () => stop.abort(signal?.reason);
  let [started, yielded] = [0, 0];

  return stream<Slice>({
    ahead: source.ahead,
    step() {
      if (started >= height) return undefined;
      if (started === 0) signal?.addEventListener('abort', forward);
      const [start, count, left] = [started, Math.min(source.rows, height - started), deadline - performance.now()];
      started += count;
      if (signal?.aborted || left <= 0) return Promise.reject(signal?.aborted ? signal.reason : timedOut());
      return source
        .draw([x, y + start, width, count], stop.signal, left)
        .then((output) => ({ value: { start, count, output } }));
    },
    check() {
      signal?.throwIfAborted();
      yielded = Math.min(height, yielded + source.rows);
      onProgress?.(yielded / height);
    },
    close() {
      signal?.removeEventListener('abort', forward);
      stop.abort(aborted('The slices are no longer wanted'));
      source.dispose?.();
    },
  });
}
