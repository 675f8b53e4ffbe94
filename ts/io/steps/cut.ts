// A part of a clip, at a rate of one's choice.

import { between, optional, positive } from '../../core/check.js';
import { wrongValue } from '../../core/errors.js';
import { DEFAULT_FPS, shifted, shiftedClock } from '../../play/clock.js';
import { type Clip, openClip, type Sound, type Timing } from '../clip.js';
import { mixed } from '../sound/mix.js';

/** A stretch of time, in seconds. */
export interface Interval {
  /** By default the start. */
  from?: number | undefined;
  /** By default the end. */
  to?: number | undefined;
}

/** Which part of a source to take, and at what rate. */
export interface SourceOptions extends Interval {
  /** Seconds for which a still lasts or an animation goes round. It cuts a film short. */
  duration?: number | undefined;
  /** Frames in a second. By default the source's, or 30. */
  fps?: number | undefined;
}

export function checkInterval(given: { from?: unknown; to?: unknown }): { from: number; to: number } {
  const from = between('from', given.from ?? 0, 0);
  const to = optional('to', given.to, positive) ?? Number.POSITIVE_INFINITY;
  if (to <= from) throw wrongValue(`\`to\` (${to}) must come after \`from\` (${from})`);
  return { from, to };
}

export function checkCut(given: Record<string, unknown>): SourceOptions {
  const { from, to } = checkInterval(given);
  if (given.to !== undefined && given.duration !== undefined) throw wrongValue('Give `to` or `duration`, and not both');
  const duration = optional('duration', given.duration, positive);
  return { from, to, duration, fps: optional('fps', given.fps, positive) };
}

function isWhole({ from = 0, to = Number.POSITIVE_INFINITY, duration, fps }: SourceOptions): boolean {
  return from === 0 && !Number.isFinite(to) && !duration && !fps;
}

export function timingOf({ name, timing }: Pick<Clip, 'name' | 'timing'>, options: SourceOptions): Timing | undefined {
  if (isWhole(options)) return timing;
  const { from = 0, to = Number.POSITIVE_INFINITY, duration, fps = timing?.fps ?? DEFAULT_FPS } = options;
  const wanted = duration ?? to - from;
  if (!timing) return Number.isFinite(wanted) ? { duration: wanted, fps } : undefined;
  if (timing.durations && duration) return { duration, fps, loop: timing.loop };
  // Some sound files do not say how long they are.
  const left = (timing.duration || Number.POSITIVE_INFINITY) - from;
  if (left <= 0)
    throw wrongValue(`${name} ends after ${timing.duration.toFixed(2)} seconds, before \`from\` (${from})`);
  return { duration: Math.min(wanted, left), fps, loop: timing.loop };
}

function partOf(sound: Sound, from: number, duration: number): Sound {
  return {
    ...mixed([{ sound, start: -from, duration: from + duration }]),
    tracks: from === 0 ? sound.tracks : undefined,
  };
}

export function cut(whole: Clip, options: SourceOptions): Clip {
  if (isWhole(options)) return whole;
  const { from: start = 0 } = options;
  const timing = timingOf(whole, options);
  const skipped = start > 0 ? whole.skipped?.(start) : undefined;
  const clip = skipped ?? whole;
  const from = skipped ? 0 : start;
  const { scaled } = whole;
  // An input that is shorter than its neighbours holds its last frame.
  const last = timing && !clip.hasNoPicture ? timing.duration - 1e-4 : Number.POSITIVE_INFINITY;
  return {
    ...clip,
    timing,
    sound: clip.sound && partOf(clip.sound, from, timing?.duration ?? Number.POSITIVE_INFINITY),
    open(opening) {
      const reader = openClip(clip, { ...opening, clock: shiftedClock(opening.clock, from) });
      return {
        at: (tick) => reader.at(shifted({ ...tick, time: Math.min(tick.time, last) }, from)),
        close: reader.close,
      };
    },
    scaled: scaled && ((size, fit) => cut(scaled(size, fit), options)),
    skipped: undefined,
  };
}
