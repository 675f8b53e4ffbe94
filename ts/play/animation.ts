// `kernel.frames`, in Node and in the browser.

import { count, isList, optionsOf, positive, record } from '../core/check.js';
import { timedOut } from '../core/errors.js';
import { timeParams, withDefaults } from '../core/hints.js';
import { checkOptions, RENDER_OPTIONS, type Settings } from '../core/request.js';
import type { Signals } from '../core/signals.js';
import type { Signature } from '../core/signature.js';
import { mapStream } from '../core/stream.js';
import type { Frame, Output } from '../core/types.js';
import { DEFAULT_FPS, steadyClock, type Tick } from './clock.js';
import { inTurn, play } from './player.js';

/** What draws the frames of one animation. */
export interface FrameSource {
  signature: Signature;
  /** An input that no later change to the caller's images can reach. */
  freeze(input: unknown): unknown;
  /** It has copied the input when it returns. `timeout` is what is left of the whole animation's. */
  draw(input: unknown, params: Record<string, unknown>, signal: AbortSignal, timeout: number): Promise<Output>;
  dispose?(): void;
}

export interface Animation {
  input: unknown;
  params: unknown;
  fps: number;
  count: number;
  settings: Settings;
  /** The options that each frame is drawn with. */
  shared: object;
}

export function checkAnimation(input: unknown, params: unknown, options: unknown): Animation {
  const given = optionsOf(options, [...RENDER_OPTIONS, 'fps', 'count'], 'throw');
  const { fps = DEFAULT_FPS, count: frames = Number.POSITIVE_INFINITY, ...rest } = given;
  const settings = checkOptions(rest);
  const { pixels, iterations, onProgress: _, ...others } = settings;
  const shared = { ...others, limits: { pixels, iterations } };
  const length = frames === Number.POSITIVE_INFINITY ? frames : count('count', frames, 0);
  return { input, params, fps: positive('fps', fps), count: length, settings, shared };
}

/** Parameters that no later change to the caller's arrays can reach. */
export function copyOfParams(params: unknown): Record<string, unknown> {
  const entries = Object.entries(record('params', params));
  return Object.fromEntries(entries.map(([name, value]) => [name, isList(value) ? Array.from(value) : value]));
}

/** Yields the frames of an animation in order. */
export function animate(
  source: FrameSource,
  { input, params, fps, count, settings: { signal, timeout, onProgress } }: Animation,
  signals: Signals = signal ? [signal] : [],
): AsyncGenerator<Frame, void, undefined> {
  const { signature } = source;
  const perFrame = (given: unknown, freeze: (given: unknown) => unknown) => {
    const frozen = typeof given === 'function' ? undefined : freeze(given);
    return ({ index, time }: Tick): unknown => (typeof given === 'function' ? given({ index, time }) : frozen);
  };
  const paramsAt = perFrame(params, copyOfParams);
  const inputAt = perFrame(input, source.freeze);
  // The caller may reuse one buffer, so it is asked for a frame only when the one before has been copied.
  const next = inTurn();

  const draw = async (tick: Tick, signal: AbortSignal, timeLeft: () => number): Promise<Output> => {
    const { drawn } = await next(async () => {
      signal.throwIfAborted();
      const given = copyOfParams(await paramsAt(tick));
      const images = await inputAt(tick);
      signal.throwIfAborted();
      if (timeLeft() === 0) throw timedOut();
      const all = withDefaults<unknown>(timeParams(signature.info, tick.index, fps, count), given);
      const drawn = source.draw(images, all, signal, timeLeft());
      if (signature.hasState) await drawn;
      return { drawn };
    });
    return drawn;
  };
  const show = { clock: steadyClock(fps, count), draw, close: () => source.dispose?.() };
  const frames = play(show, { signals, timeout, onProgress });
  return mapStream(frames, ({ index, time, value }) => ({ index, time, output: value }));
}
