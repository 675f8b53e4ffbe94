// How long a tiny render waits behind a slow one on the same thread, and how well threads share a small slow one.

import { setTimeout as sleep } from 'node:timers/promises';
import { compileKernel, WorkQueue } from 'pixelbend';
import { median, race } from '../measure.mjs';

const looping = (steps) =>
  compileKernel(`kernel Loop { output pixel4 dst; void evaluatePixel() {
    for (int i = 0; i < ${steps}; i++) dst.r += sin(outCoord().x * outCoord().y + dst.r); } }`);

export async function fairness() {
  const [tiny, rows] = [looping(1), []];
  const [one, two] = [1, 2].map((threads) => new WorkQueue({}, { threads }));
  for (const steps of [20, 200, 2000, 20_000]) {
    const [slow, stop, waits] = [looping(steps), new AbortController(), []];
    for (let i = 0; i < 4; i++) one.push(slow.createOutput, [4096, 4096], { signal: stop.signal }).catch(() => {});
    while (waits.length < 21) {
      await sleep(3 + (waits.length % 5));
      const start = performance.now();
      await one.push(tiny.createOutput, [8, 8], { priority: 9 });
      waits.push(performance.now() - start);
    }
    stop.abort();
    await one.onIdle();
    const time = await race({
      one: () => one.push(slow.createOutput, [128, 96]),
      two: () => two.push(slow.createOutput, [128, 96]),
    });
    rows.push({
      'loop steps': steps,
      'median wait ms': median(waits),
      'longest ms': Math.max(...waits),
      '128 x 96, two threads over one': time.one / time.two,
    });
  }
  return rows;
}
