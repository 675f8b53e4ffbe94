// The one frame loop. It knows nothing of files or of Node, so the browser has it too.

import { aborted } from '../core/errors.js';
import { countdown, type Signals, supervised, throwIfAborted } from '../core/signals.js';
import { stream } from '../core/stream.js';
import type { Clock, Tick } from './clock.js';

/** How many frames may be under way before they are read. */
const FRAMES_AHEAD = 3;

/** What is played. */
export interface Show<Value> {
  clock: Clock;
  /** The index to start from. */
  first?: number;
  ahead?: number | undefined;
  /**
   * Called for each tick in order, and without waiting for the one before. `timeLeft` is that of the whole show.
   * It gives nothing if the frames have run out.
   */
  draw(tick: Tick, signal: AbortSignal, timeLeft: () => number): Promise<Value | undefined>;
  /** Called once, however the show ends. */
  close?(): unknown;
}

export interface Supervision {
  signals?: Signals;
  timeout?: number;
  onProgress?: ((fraction: number) => void) | undefined;
}

export interface Played<Value> extends Tick {
  value: Value;
}

/** Yields the frames in order. It works a few ahead, waits for a slow reader, and stops when the reader leaves. */
export function play<Value>(
  show: Show<Value>,
  { signals = [], timeout = Number.POSITIVE_INFINITY, onProgress }: Supervision = {},
): AsyncGenerator<Played<Value>, void, undefined> {
  const { clock, first = 0, ahead = FRAMES_AHEAD } = show;
  const timeLeft = countdown(timeout);
  const left = new AbortController();
  let started = first;
  let yielded = first;

  return stream<Played<Value>>({
    ahead,
    step() {
      if (started >= clock.count) return undefined;
      const tick = clock.tick(started++);
      const drawn = supervised([...signals, left.signal], timeLeft(), (signal) => show.draw(tick, signal, timeLeft));
      return drawn.then((value) =>
        value === undefined ? { done: true, value: undefined } : { value: { ...tick, value } },
      );
    },
    check() {
      throwIfAborted(signals);
      if (Number.isFinite(clock.count)) onProgress?.(++yielded / clock.count);
    },
    close() {
      left.abort(aborted('The frames are no longer wanted'));
      return show.close?.();
    },
  });
}

/** Runs each piece of work after the one before it, for what frames must do in order. After a failure all fail. */
export function inTurn(): <T>(work: () => Promise<T>) => Promise<T> {
  let last: Promise<unknown> = Promise.resolve();
  return (work) => {
    const done = last.then(work);
    last = done;
    return done;
  };
}
