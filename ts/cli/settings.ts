// What the flags of `run` say about each frame.

import type { Playing, Setup, Take } from '../batch/index.js';
import type { Kernel } from '../index.js';
import { Program, timeParams } from '../internals.js';
import type { ResizeOptions } from '../io/index.js';
import type { KernelFlags } from './kernels.js';
import { DEFAULT_FPS, type OutputFlags } from './output.js';
import { parseParameters, parseSweeps, type Scoped, type Values } from './parameters.js';
import { warn } from './terminal.js';

export interface RunFlags
  extends KernelFlags,
    OutputFlags,
    Omit<Setup, 'inputs' | 'params' | 'time' | keyof OutputFlags> {
  output?: string[];
  outputDir?: string;
  /** The kernels of `--then`. */
  further?: string[];
  input?: Scoped[];
  param?: Scoped[];
  params?: Scoped[];
  sweep?: Scoped[];
  sampling?: Scoped[];
  supersample?: number;
  resizeFit?: ResizeOptions['fit'];
  frames?: number;
  duration?: number;
  from?: number;
  to?: number;
  applyFrom?: number;
  applyTo?: number;
  raw?: boolean;
  /** In seconds. */
  timeout?: number;
  queue?: string;
  root?: string;
  bands?: number;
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

/** All that the flags settle of a shot. */
export interface Settings {
  setup: Setup;
  sampling: Pick<Take, 'sampling' | 'supersample'>;
  /** The parameters of one of so many frames. */
  paramsAt(frame: { index: number; count: number }): Values;
}

/** For one kernel of a chain. Only the last is supersampled. */
export function samplingOf({ sampling = [], supersample, further = [] }: RunFlags, link: number): Settings['sampling'] {
  const entries = sampling
    .filter((scoped) => scoped.link === link)
    .map(({ text }) => {
      const [name, how] = text.split(/=(.*)/s);
      if (!how) throw new Error(`--sampling takes name=how, such as noise=repeat,mipmap, and not "${text}"`);
      const words = how
        .split(/[, ]+/)
        .map((word) => [/^(nearest|linear|mipmap)$/.test(word) ? 'filter' : 'edge', word]);
      return [name, Object.fromEntries(words)];
    });
  return {
    sampling: entries.length > 0 ? Object.fromEntries(entries) : undefined,
    supersample: link === further.length ? supersample : undefined,
  };
}

/** A uniform that a host would have filled in, left at 0, often gives one flat colour. */
function warnOfUnset(kernel: Kernel, given: Values): void {
  const unset = String(kernel.metadata.withoutDefault ?? '')
    .split(' ')
    .filter((name) => name && !Object.hasOwn(given, name));
  if (unset.length > 0)
    warn(
      `${kernel.name} reads uniforms that have no default, and they are left at 0: ${unset.join(', ')}. Set them with -p name=value`,
    );
}

export function settingsOf(kernel: Kernel, flags: RunFlags): Settings {
  const { size, resize, fit, inputPixel, outputPixel, format, quality, lossless, background, keepMetadata } = flags;
  const files = (flags.params ?? []).map(({ link, text }) => ({ link, text: `@${text}` }));
  const params = parseParameters(kernel, [...files, ...(flags.param ?? [])]);
  const swept = parseSweeps(kernel, flags.sweep ?? []);
  const timeout = flags.timeout === undefined ? undefined : 1000 * flags.timeout;
  // A chain has its edges and alpha built in.
  const { edge, alpha } = flags.further ? ({} as RunFlags) : flags;
  const sampling = flags.further ? {} : samplingOf(flags, 0);
  Program.of(kernel).handleFor({ edge, ...sampling });
  warnOfUnset(kernel, { ...params, ...swept(0, 1) });
  return {
    sampling,
    setup: {
      ...{ params, size, resize, fit, inputPixel, outputPixel, edge, alpha, timeout },
      ...{ format, quality, lossless, background, keepMetadata },
    },
    paramsAt: ({ index, count }) => ({ ...params, ...swept(index, count) }),
  };
}

/** One frame as a shot of its own, whose parameters tell the time. */
export function frameOf(kernel: Kernel, { setup, paramsAt }: Settings, { fps, count }: Timing, index: number): Setup {
  const params = { ...timeParams(kernel, index, fps, count), ...paramsAt({ index, count }) };
  return { ...setup, time: index / fps, params };
}

export function playingOf({ paramsAt }: Settings, flags: RunFlags, isFilm: boolean): Playing {
  const { fps, frames: count, duration, from, to, applyFrom, applyTo, sweep } = flags;
  const hasRate = isFilm || [count, duration, from, to].some((flag) => flag !== undefined);
  return {
    ...{ fps, count, duration },
    usualFps: hasRate ? DEFAULT_FPS : undefined,
    part: { from, to },
    interval: applyFrom === undefined && applyTo === undefined ? undefined : { from: applyFrom, to: applyTo },
    paramsAt: sweep && paramsAt,
  };
}
