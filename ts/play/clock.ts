// When the frames of a run are due. All times are in seconds.

export const DEFAULT_FPS = 30;

/** Sums and products of times round, and the start of a frame must not fall into the one before. */
const SLACK = 1e-6;

/** One frame's place in time. */
export interface Tick {
  index: number;
  time: number;
  duration: number;
}

export interface Clock {
  /** It may be infinite. */
  count: number;
  /** Frames in a second, if they all last as long. */
  fps?: number;
  /** One picture, for which no time passes. */
  isStill?: boolean;
  tick(index: number): Tick;
}

export function steadyClock(fps: number, count: number): Clock {
  return { count, fps, tick: (index) => ({ index, time: index / fps, duration: 1 / fps }) };
}

export function unevenClock(durations: readonly number[]): Clock {
  let time = 0;
  const ticks = durations.map((duration, index): Tick => {
    time += duration;
    return { index, time: time - duration, duration };
  });
  return { count: ticks.length, tick: (index) => ticks[index] ?? { index, time, duration: 0 } };
}

export function stillClock(time = 0): Clock {
  return { count: 1, isStill: true, tick: (index) => ({ index, time, duration: 0 }) };
}

export function shifted(tick: Tick, seconds: number): Tick {
  return { ...tick, time: Math.max(0, tick.time + seconds) };
}

export function shiftedClock(clock: Clock, seconds: number): Clock {
  return { ...clock, tick: (index) => shifted(clock.tick(index), seconds) };
}

/** How many frames begin before so many seconds have passed. */
export function framesBefore(time: number, fps: number): number {
  return Math.max(0, Math.ceil(time * fps - 1e-3));
}

/** The whole number of frames that comes nearest to a duration, and at least one. */
export function framesIn(duration: number, fps: number): number {
  return Math.max(1, Math.round(duration * fps));
}

/** The frame that is on show at a time. */
export function frameAt(time: number, fps: number): number {
  return Math.floor((time + SLACK) * fps);
}

export function isDuring(time: number, from: number, to: number): boolean {
  return time + SLACK >= from && time + SLACK < to;
}

export function sum(durations: readonly number[]): number {
  return durations.reduce((total, duration) => total + duration, 0);
}

/** The frame of an animation that is on show at a time, going round as often as it takes. */
export function loopedFrameAt(time: number, durations: readonly number[]): number {
  let left = (time + SLACK) % sum(durations);
  const index = durations.findIndex((duration) => {
    left -= duration;
    return left < 0;
  });
  return Math.max(index, 0);
}
