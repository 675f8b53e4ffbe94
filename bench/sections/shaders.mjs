import { compileKernel } from 'pixelbend';
import { picture, readCases } from '../cases.mjs';
import { inNewProcess, median } from '../measure.mjs';

function summary(what, times) {
  const sorted = times.toSorted((a, b) => a - b);
  return {
    [what]: times.length,
    'median ms': median(times),
    '95th percentile ms': sorted[Math.floor(0.95 * times.length)],
    'longest ms': sorted.at(-1),
  };
}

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
  return [summary('shaders', times)];
}

/** The time of each program's first small picture, less that of its second. */
export function firstOfEach(files) {
  const { kernels, shaders } = readCases(files);
  const image = picture(64, 4);
  return [...kernels, ...shaders].map(({ source, shader, vertex, params }) => {
    const kernel = compileKernel(source ?? shader, { vertex });
    const input = Object.fromEntries(Object.keys(kernel.inputImages).map((name) => [name, image]));
    const [first, second] = [0, 1].map(() => {
      const start = performance.now();
      kernel.createOutput(64, 4, input, params);
      return performance.now() - start;
    });
    return first - second;
  });
}

/** What generating code adds to a first call, if that is made to wait for it. */
export function generating(_, files) {
  const [without, forced] = ['0', 'always'].map((PIXELBEND_JIT) =>
    inNewProcess(import.meta.url, 'firstOfEach', [files], { PIXELBEND_JIT }),
  );
  return [
    summary(
      'programs',
      forced.map((time, index) => time - without[index]),
    ),
  ];
}
