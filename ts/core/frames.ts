import { count, isList, optionsOf, record } from './check.js';
import { aborted, outOfRange, timedOut, wrongType } from './errors.js';
import { timeParams, withDefaults } from './hints.js';
import { checkOptions, RENDER_OPTIONS, type Settings } from './request.js';
import { countdown, type Signals, supervised, throwIfAborted } from './signals.js';
import type { Signature } from './signature.js';
import { stream } from './stream.js';
import type { Frame, Output } from './types.js';

/** How many frames may be drawn before they are read. */
const FRAMES_AHEAD = 3;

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
  const { fps = 30, count: frames = Number.POSITIVE_INFINITY, ...rest } = given;
  if (typeof fps !== 'number') throw wrongType('fps', 'a number', fps);
  if (!(fps > 0 && Number.isFinite(fps))) throw outOfRange('fps', 'a finite number above 0', fps);
  const settings = checkOptions(rest);
  const { pixelType, channels, edge, alpha, origin, pixels, iterations } = settings;
  const shared = { pixelType, channels, edge, alpha, origin, limits: { pixels, iterations } };
  const length = frames === Number.POSITIVE_INFINITY ? frames : count('count', frames, 0);
  return { input, params, fps, count: length, settings, shared };
}

function copyOf(params: unknown): Record<string, unknown> {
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
  const [timeLeft, left] = [countdown(timeout), new AbortController()];
  const perFrame = (given: unknown, freeze: (given: unknown) => unknown) => {
    const frozen = typeof given === 'function' ? undefined : freeze(given);
    return (index: number): unknown => (typeof given === 'function' ? given({ index, time: index / fps }) : frozen);
  };
  const [paramsAt, inputAt] = [perFrame(params, copyOf), perFrame(input, source.freeze)];
  // The caller may reuse one buffer, so it is asked for a frame only when the one before has been copied.
  let turn: Promise<unknown> = Promise.resolve();
  let [started, yielded] = [0, 0];

  const draw = (index: number, signal: AbortSignal): Promise<Output> => {
    const begun = turn.then(async () => {
      signal.throwIfAborted();
      const given = copyOf(await paramsAt(index));
      const images = await inputAt(index);
      signal.throwIfAborted();
      if (timeLeft() === 0) throw timedOut();
      const all = withDefaults<unknown>(timeParams(signature.info, index, fps, count), given);
      return { drawn: source.draw(images, all, signal, timeLeft()) };
    });
    const drawn = begun.then(({ drawn }) => drawn);
    turn = signature.hasState ? drawn : begun;
    return drawn;
  };

  return stream<Frame>({
    ahead: FRAMES_AHEAD,
    step() {
      if (started >= count) return undefined;
      const index = started++;
      const drawn = supervised([...signals, left.signal], timeLeft(), (signal) => draw(index, signal));
      return drawn.then((output) => ({ value: { index, time: index / fps, output } }));
    },
    check() {
      throwIfAborted(signals);
      if (Number.isFinite(count)) onProgress?.(++yielded / count);
    },
    close() {
      left.abort(aborted('The frames are no longer wanted'));
      source.dispose?.();
    },
  });
}
