// Stills and animations, and kernels applied to each of their frames.
import { timeParams } from '../core/hints.js';
import type { Channels, Image, Output } from '../core/types.js';
import { PersistentBuffers } from './buffers.js';
import { Program } from './program.js';
import type { Kernel } from './types.js';

/** One frame, or several of one size. */
export interface Clip {
  frames: [Image & { channels: Channels }, ...Image[]];
  /** Milliseconds for each frame of an animation. */
  delays?: number[] | undefined;
  /** How often it plays, with 0 for ever. */
  loop?: number | undefined;
}

/** Seconds for each frame. Browsers show one with next to no delay for a tenth of a second. */
function durationsOf({ frames, delays = [] }: Clip): number[] {
  return frames.map((_, index) => ((delays[index] ?? 0) > 10 ? (delays[index] as number) / 1000 : 0.1));
}

/** Seconds for one round. */
export function lengthOf(clip: Clip): number {
  return durationsOf(clip).reduce((sum, duration) => sum + duration, 0);
}

/** What each clip shows after so many seconds, going round as often as it takes. */
export function framesAt(clips: Record<string, Clip>, time: number): Record<string, Image> {
  const shown = (clip: Clip) => {
    // Sums of delays round, and the start of a frame must not fall into the one before.
    let left = (time + 1e-6) % lengthOf(clip);
    const index = durationsOf(clip).findIndex((duration) => {
      left -= duration;
      return left < 0;
    });
    return clip.frames[index] ?? clip.frames[0];
  };
  return Object.fromEntries(Object.entries(clips).map(([name, clip]) => [name, shown(clip)]));
}

/** The first that moves. */
export function animationAmong(clips: Record<string, Clip>): Clip | undefined {
  return Object.values(clips).find(({ frames }) => frames.length > 1);
}

export interface ClipFrame {
  images: Record<string, Image>;
  /** The parameters that follow from its time. */
  timing: Record<string, number[]>;
  buffers: PersistentBuffers | undefined;
  onProgress: ((fraction: number) => void) | undefined;
}

/** Draws one frame for each of `animation`, or just one if there is none. It gives a clip for each output. */
export async function playClips(
  kernel: Kernel,
  clips: Record<string, Clip>,
  animation: Clip | undefined,
  draw: (frame: ClipFrame) => Promise<Output>,
  onProgress?: (fraction: number) => void,
): Promise<Record<string, Clip>> {
  const { info, hasState } = Program.of(kernel).signature;
  const buffers = animation && hasState ? new PersistentBuffers() : undefined;
  const [durations, outputs] = [animation ? durationsOf(animation) : [0], [] as Output[]];
  try {
    let time = 0;
    for (const [index, duration] of durations.entries()) {
      const timing = animation ? timeParams(info, index, 1 / duration, durations.length, time) : {};
      const report = onProgress && ((fraction: number) => onProgress((index + fraction) / durations.length));
      outputs.push(await draw({ images: framesAt(clips, time), timing, buffers, onProgress: report }));
      time += duration;
    }
  } finally {
    buffers?.clear();
  }
  const clipOf = (name: string): Clip => ({
    frames: outputs.map((output) => output[name]) as Clip['frames'],
    delays: animation?.delays,
    loop: animation?.loop,
  });
  return Object.fromEntries(Object.keys(info.outputImages).map((name) => [name, clipOf(name)]));
}
