import { compileKernel } from 'pixelbend';
import { picture } from '../cases.mjs';
import { median } from '../measure.mjs';

/** From source to the first pixel, each shader timed once, as its user would meet it. */
export function firstPixel({ shaders }) {
  const image = picture(64, 64);
  const times = shaders.map(({ shader, vertex, params }) => {
    const start = performance.now();
    const kernel = compileKernel(shader, { vertex });
    const input = Object.fromEntries(Object.keys(kernel.inputImages).map((name) => [name, image]));
    kernel.createOutput(1, 1, input, params);
    return performance.now() - start;
  });
  const sorted = times.toSorted((a, b) => a - b);
  return [
    {
      shaders: times.length,
      'median ms': median(times),
      '95th percentile ms': sorted[Math.floor(0.95 * times.length)],
      'longest ms': sorted.at(-1),
    },
  ];
}
