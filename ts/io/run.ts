// The life of one run of a pipeline: its signal, its deadline, and what is cleared away after it.

import { setMaxListeners } from 'node:events';
import { aborted, timedOut } from '../core/errors.js';
import { checkOptions, type Settings } from '../core/request.js';
import { LONGEST_TIMER, supervised } from '../core/signals.js';
import type { Channels, RenderOptions } from '../core/types.js';
import { type Played, play } from '../play/player.js';
import { type Clip, clockOf, type Opening, openClip, type Recipe, type Run } from './clip.js';
import type { Picture } from './picture.js';

/** How to run a pipeline. `signal` and `timeout` cover reading and encoding too. */
export type RunOptions = Pick<RenderOptions, 'signal' | 'timeout' | 'onProgress' | 'limits' | 'pixelType'>;

export const RUN_OPTIONS = ['signal', 'timeout', 'onProgress', 'limits', 'pixelType'];

/** How a sink wants the frames. */
export interface Wishes extends Partial<Pick<Opening, 'clock' | 'pixelType' | 'keepsColour'>> {
  /** If it takes them as arrays, and not in native memory. */
  channels?: Channels | undefined;
}

export class Runner implements Run {
  readonly signal: AbortSignal;
  readonly limits: Run['limits'];
  readonly settings: Settings;
  readonly #controller = new AbortController();
  readonly #cleanUps: (() => unknown)[] = [];
  #ended: Promise<unknown> | undefined;

  constructor(options: RunOptions) {
    this.settings = checkOptions(options);
    const { signal, timeout, pixels, iterations } = this.settings;
    signal?.throwIfAborted();
    this.signal = this.#controller.signal;
    this.limits = { pixels, iterations };
    // Each frame under way and each child process listens.
    setMaxListeners(0, this.signal);
    const forward = () => this.end(signal?.reason);
    const timer = timeout <= LONGEST_TIMER ? setTimeout(() => this.end(timedOut()), timeout) : undefined;
    signal?.addEventListener('abort', forward);
    this.defer(() => {
      clearTimeout(timer);
      signal?.removeEventListener('abort', forward);
    });
  }

  readonly defer = (cleanUp: () => unknown): void => {
    if (this.#ended) Promise.allSettled([(async () => cleanUp())()]);
    else this.#cleanUps.push(cleanUp);
  };

  /** Work that the run's end waits for, since it has files to clear away. */
  awaited<T>(work: Promise<T>): Promise<T> {
    this.defer(() => work);
    return work;
  }

  /** Rejects as soon as the run is aborted or out of time. */
  unlessEnded<T>(work: Promise<T>): Promise<T> {
    work.catch(() => {});
    return supervised([this.signal], Number.POSITIVE_INFINITY, () => work);
  }

  /** Stops all work, and resolves when its processes and temporary files are gone. */
  end(reason: unknown = aborted('The pipeline has ended')): Promise<unknown> {
    this.#ended ??= (async () => {
      this.#controller.abort(reason);
      for (const cleanUp of this.#cleanUps.splice(0).reverse()) await Promise.allSettled([(async () => cleanUp())()]);
    })();
    return this.#ended;
  }

  /** The frames of a clip, each of which is the reader's to release. Progress stays below 1, since a sink has work left. */
  frames(clip: Clip, { clock = clockOf(clip), channels, ...wishes }: Wishes): AsyncGenerator<Played<Picture>, void> {
    const report = this.settings.onProgress;
    const onProgress = report && ((fraction: number) => (fraction < 1 ? report(fraction) : undefined));
    const last = channels && { channels, onProgress: clock.count === 1 ? onProgress : undefined };
    const reader = openClip(clip, { run: this, clock, pixelType: this.settings.pixelType, last, ...wishes });
    const show = { clock, ahead: clip.ahead, draw: reader.at, close: reader.close };
    return play(show, { signals: [this.signal], onProgress });
  }
}

/** Lets a sink deliver a pipeline, and fails as soon as the run is aborted or out of time. */
export async function perform<T>(
  recipe: Recipe,
  options: RunOptions,
  deliver: (clip: Clip, runner: Runner) => Promise<T>,
): Promise<T> {
  const runner = new Runner(options);
  try {
    const work = async () => deliver(await recipe(runner), runner);
    const result = await runner.unlessEnded(work());
    runner.settings.onProgress?.(1);
    return result;
  } finally {
    await runner.end();
  }
}
