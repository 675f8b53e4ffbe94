// One rate for a film whose frames may come unevenly, as those of phones and of browsers do.

import { DEFAULT_FPS, sum } from '../../play/clock.js';

const COMMON_RATES = [10, 12, 15, 20, 24, 25, 30, 48, 50, 60, 90, 100, 120, 240];

/** The rate of some time stamps, leaving out the pauses in which nothing moved. */
export function usualRate(times: readonly number[]): number | undefined {
  const sorted = times.toSorted((a, b) => a - b);
  const gaps = sorted.slice(1).map((time, index) => time - (sorted[index] as number));
  const median = gaps.toSorted((a, b) => a - b)[gaps.length >> 1];
  const usual = gaps.filter((gap) => median && gap <= 3 * median);
  return sum(usual) > 0 ? usual.length / sum(usual) : undefined;
}

/**
 * `base` is ffmpeg's guess at a rate on which all time stamps lie. For a recording in whole milliseconds that is 1000,
 * and for an interlaced film it counts fields. `isAverageSure` says that no long pause has lowered the average.
 */
export function chooseRate(base: number | undefined, average: number | undefined, isAverageSure: boolean): number {
  if (base && (!average || base <= 1.5 * average || (base <= 120 && !isAverageSure))) return base;
  if (!average) return DEFAULT_FPS;
  const near = (rate: number, share: number) => Math.abs(rate / average - 1) < share;
  const ntsc = COMMON_RATES.map((rate) => rate / 1.001).find((rate) => near(rate, 1e-4));
  return ntsc ?? COMMON_RATES.find((rate) => near(rate, 0.03)) ?? Math.max(0.01, Math.round(100 * average) / 100);
}
