// What sources and steps make, and what sinks take: a description of timed frames, which are drawn only when asked for.

import type { Metadata } from 'sharp';
import type { Size } from '../core/hints.js';
import type { Channels, Limits, PixelType } from '../core/types.js';
import { type Clock, framesIn, steadyClock, stillClock, type Tick, unevenClock } from '../play/clock.js';
import type { Colour } from './ffmpeg/colour.js';
import type { Probed } from './ffmpeg/probe.js';
import type { Picture } from './picture.js';

/** One execution of a pipeline. */
export interface Run {
  /** Raised by the caller's signal, by the timeout, and at the run's end. */
  signal: AbortSignal;
  limits: Limits;
  /** Whether a source is one of many, which must not all keep their files in memory. */
  isCrowded?: boolean;
  /** Leaves something to be done, and waited for, at the run's end. */
  defer(cleanUp: () => unknown): void;
}

/** Looks at the sources, and decodes nothing. */
export type Recipe = (run: Run) => Promise<Clip>;

export interface Timing {
  /** It is infinite for frames that simply run out. */
  duration: number;
  fps: number;
  /** Of each frame of an animation that keeps its own pace. */
  durations?: readonly number[] | undefined;
  /** How often an animation plays, with 0 for ever. */
  loop?: number | undefined;
}

/** What an output should keep of the films that went into a clip. */
export interface FilmTraits {
  colour: Colour;
  /** Whether they have more than 8 bits. */
  isDeep: boolean;
  hasAlpha: boolean;
  files: readonly Probed[];
}

export interface Clip {
  /** What errors call it. */
  name: string;
  size: Size;
  pixelType: PixelType;
  /** A still has none. */
  timing?: Timing | undefined;
  /** Whether it looks the same at any time. */
  isConstant: boolean;
  /** A sound file. */
  hasNoPicture?: boolean;
  /** How many frames to keep under way, if they are drawn elsewhere. */
  ahead?: number | undefined;
  film?: FilmTraits | undefined;
  sound?: Sound | undefined;
  /** The file whose tags `keepMetadata` keeps. */
  origin?: { picture?: Metadata | undefined; film?: Probed | undefined } | undefined;
  open(opening: Opening): FrameReader;
  /** The same at another size, if its decoder can do that. */
  scaled?: ((size: Size, fit: 'cover' | 'fill') => Clip) | undefined;
  /** The same from a later time on, if its decoder can skip to there. */
  skipped?: ((seconds: number) => Clip) | undefined;
}

export interface Opening {
  run: Run;
  /** The ticks that will be asked for. */
  clock: Clock;
  /** What steps draw. By default each has the type of its input. */
  pixelType?: PixelType | undefined;
  /** Whether HDR and wide colour stay as they are. Otherwise they become sRGB. */
  keepsColour?: boolean;
  /** For the last step alone: its pictures go to JavaScript, and of a still it tells how far it is. */
  last?: { channels?: Channels | undefined; onProgress?: ((fraction: number) => void) | undefined } | undefined;
}

export interface FrameReader {
  /**
   * Time never goes back from call to call, and a call need not wait for the one before it. The picture is the caller's
   * to release. There is none if the frames have run out.
   */
  at(tick: Tick): Promise<Picture | undefined>;
  /** No call may be pending, unless the run has ended. */
  close(): void;
}

export const SAMPLE_RATE = 48_000;

/** Stereo floats at {@link SAMPLE_RATE}. */
export interface Sound {
  open(run: Run): SoundReader;
  /** If it is just the tracks of a film from some time on, an encoder can take those as they are. */
  tracks?: { film: Probed; from: number } | undefined;
}

export interface SoundReader {
  /** Left and right in turn, for so many instants. It gives fewer only at its end. */
  read(count: number): Promise<Float32Array>;
  close(): void;
}

/** The clock that shows a whole clip. */
export function clockOf({ timing }: Clip): Clock {
  if (!timing) return stillClock();
  return timing.durations
    ? unevenClock(timing.durations)
    : steadyClock(timing.fps, framesIn(timing.duration, timing.fps));
}

/** Opens a clip whose pictures go to another step. */
export function openInput(clip: Clip, opening: Opening, clock = opening.clock): FrameReader {
  return openClip(clip, { ...opening, clock, last: undefined });
}

/** Opens a clip, and draws it only once if it never changes. */
export function openClip(clip: Clip, opening: Opening): FrameReader {
  if (!clip.isConstant || opening.clock.count === 1) return clip.open(opening);
  const reader = clip.open({ ...opening, clock: stillClock(), last: undefined });
  let drawn: Promise<Picture | undefined> | undefined;
  return {
    async at(tick) {
      drawn ??= reader.at(tick).then((picture) => {
        reader.close();
        return picture?.lasting();
      });
      return (await drawn)?.retain();
    },
    close() {
      if (!drawn) reader.close();
      drawn?.then((picture) => picture?.release(), reader.close);
    },
  };
}
