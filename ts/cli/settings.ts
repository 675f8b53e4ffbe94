// What the flags of `run` say about each frame.
import type { Shot } from '../batch/shot.js';
import { timeParams } from '../core/hints.js';
import type { Kernel } from '../kernel/types.js';
import type { KernelFlags } from './kernels.js';
import { parseParameters, parseSweeps, type Scoped } from './parameters.js';

export const DEFAULT_FPS = 25;

export interface RunFlags extends KernelFlags, Omit<Shot, 'inputs' | 'outputs' | 'params' | 'time'> {
  output?: string[];
  outputDir?: string;
  /** The kernels of `--then`. */
  further?: string[];
  input?: Scoped[];
  param?: Scoped[];
  params?: Scoped[];
  sweep?: Scoped[];
  frames?: number;
  duration?: number;
  fps?: number;
  raw?: boolean;
  threads?: number;
  overwrite?: boolean;
  queue?: string;
  root?: string;
  bands?: number;
  json?: boolean;
  quiet?: boolean;
}

/** Of an animation. `count` may be infinite. */
export interface Timing {
  fps: number;
  count: number;
}

export function timingOf({ fps = DEFAULT_FPS, frames, duration }: RunFlags): Timing | undefined {
  const count = duration ? Math.max(1, Math.round(duration * fps)) : frames;
  return count === undefined ? undefined : { fps, count };
}

/** All of a shot that the flags settle, for each frame. */
export function settingsOf(
  kernel: Kernel,
  flags: RunFlags,
  timing: Timing | undefined,
): (frame: number) => Omit<Shot, 'outputs'> {
  const {
    size,
    resize,
    fit,
    inputPixel,
    outputPixel,
    format,
    quality,
    lossless,
    background,
    keepMetadata,
    sweep = [],
  } = flags;
  if (sweep.length > 0 && !Number.isFinite(timing?.count)) throw new Error('--sweep needs --frames or --duration');
  const files = (flags.params ?? []).map(({ link, text }) => ({ link, text: `@${text}` }));
  const params = parseParameters(kernel, [...files, ...(flags.param ?? [])]);
  const swept = parseSweeps(kernel, sweep, timing?.count ?? 1);
  const timeout = flags.timeout === undefined ? undefined : 1000 * flags.timeout;
  // A chain has its edges and alpha built in.
  const { edge, alpha } = flags.further ? ({} as RunFlags) : flags;
  return (frame) => ({
    ...{ size, resize, fit, inputPixel, outputPixel, edge, alpha, timeout },
    ...{ format, quality, lossless, background, keepMetadata },
    time: timing && frame / timing.fps,
    params: { ...(timing && timeParams(kernel, frame, timing.fps, timing.count)), ...params, ...swept(frame) },
  });
}
