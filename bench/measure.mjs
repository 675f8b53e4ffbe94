// Timing on a noisy machine: contenders take turns, and each is judged by its best run.

import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

/** Milliseconds for each contender, by name. It goes on for `budget` milliseconds, and for three rounds at least. */
export async function race(contenders, budget = 1000) {
  const entries = Object.entries(contenders).filter(([, run]) => run);
  const best = Object.fromEntries(entries.map(([name]) => [name, Number.POSITIVE_INFINITY]));
  for (let round = 0, end = performance.now() + budget; round < 3 || performance.now() < end; round++) {
    for (const [name, run] of entries) {
      // A quick one runs several times in its turn, so that it finds the caches as it would in use.
      for (const turnEnd = performance.now() + 20; performance.now() < turnEnd; ) {
        const start = performance.now();
        // One in another process says how long it `took`.
        best[name] = Math.min(best[name], (await run())?.took ?? performance.now() - start);
      }
    }
  }
  return best;
}

export const geometricMean = (numbers) => Math.exp(numbers.reduce((sum, n) => sum + Math.log(n), 0) / numbers.length);
/** The rows, and one with the geometric means of some columns. */
export function withMeans(rows, columns) {
  const means = columns.map((key) => [key, geometricMean(rows.map((row) => row[key]))]);
  return [...rows, { [Object.keys(rows[0])[0]]: 'geometric mean', ...Object.fromEntries(means) }];
}

export const median = (numbers) => numbers.toSorted((a, b) => a - b)[numbers.length >> 1];

/** The share of bytes that differ by more than `tolerance`. */
export function disagreement(a, b, tolerance) {
  return a.reduce((count, byte, index) => count + (Math.abs(byte - b[index]) > tolerance), 0) / a.length;
}

export function assertAgrees(name, a, b, { tolerance = 2, share = 0.01 } = {}) {
  const found = disagreement(a, b, tolerance);
  if (!(found <= share)) throw new Error(`${name} disagrees with pixelbend on ${(100 * found).toFixed(1)}% of bytes`);
}

/** Calls an export of a module in a new process, for what needs its own environment or its own peak memory. */
export function inNewProcess(module, name, args, env = {}) {
  const options = { env: { ...process.env, ...env }, encoding: 'utf8' };
  return JSON.parse(
    execFileSync(
      process.execPath,
      [fileURLToPath(new URL('./child.mjs', import.meta.url)), module, name, JSON.stringify(args)],
      options,
    ),
  );
}

/** The rows of a section that cannot run here. */
export function skipped(reason) {
  console.error(`Skipped: ${reason}`);
  return [];
}
