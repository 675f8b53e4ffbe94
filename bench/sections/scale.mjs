// How time and memory grow with the picture, and compile time with the source.

import { readFileSync } from 'node:fs';
import { compileKernel } from 'pixelbend';
import { blank, bundled, bundledSource, prepare } from '../cases.mjs';
import { inNewProcess, race } from '../measure.mjs';

const MEGABYTE = 2 ** 20;
/** On Linux, `maxRSS` starts at the parent's. */
function peak() {
  const own = process.platform === 'linux' && /VmHWM:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'));
  return Number(own ? own[1] : process.resourceUsage().maxRSS) / 1024;
}

export async function peakOfCall() {
  const [kernel, idle] = [bundled('sepia.pbk'), peak()];
  const src = blank(6000, 4000);
  src.data.fill(128);
  await kernel.createOutputAsync(src.width, src.height, { src });
  return peak() - idle - (3 * src.data.length) / MEGABYTE;
}

export async function peakOfSlices(source, params) {
  for await (const _ of compileKernel(source).slices(20_000, 20_000, {}, params));
  return peak();
}

export async function peakOfCompile(statements) {
  const body = Array.from(
    { length: statements },
    (_, i) => `if (v.x > ${i % 7}.5) { v = v.yzwx * 0.5 + sin(v * ${i}.0); } else { v += 0.25; }`,
  );
  const source = `kernel Long { output pixel4 dst; void evaluatePixel() { float4 v = outCoord().xyxy;\n${body.join('\n')}\ndst = v; } }`;
  const idle = peak();
  const { time } = await race({ time: () => compileKernel(source).createOutput(1, 1) }, 0);
  return { 'source kB': source.length / 1024, 'first pixel ms': time, 'peak MB, three compiles': peak() - idle };
}

export function memory() {
  const waves =
    'kernel Waves { output pixel4 dst; void evaluatePixel() { dst = pixel4(fract(outCoord() / 90.0), 0.5, 1.0); } }';
  const graph = String(bundledSource('separable-blur.pbg'))
    .replace('<inputImage type="image4" name="src"/>', `<kernel>${waves}</kernel><node id="waves" name="Waves"/>`)
    .replace('fromImage="src"', 'fromNode="waves" fromOutput="dst"')
    .replace(
      'toImage="dst"/>',
      `toNode="tone" toInput="src"/><connect fromNode="tone" fromOutput="dst" toImage="dst"/>
      <kernel><![CDATA[${bundledSource('sepia.pbk')}]]></kernel><node id="tone" name="Sepia"/>`,
    );
  const measure = (name, ...args) => inNewProcess(import.meta.url, name, args);
  return [
    { case: '24 Mpx async call, beyond idle Node, the input, its copy and the output', MB: measure('peakOfCall') },
    { case: 'slices of a 20,000 x 20,000 generator, whole process', MB: measure('peakOfSlices', waves) },
    { case: 'the same through a blur and a colour node', MB: measure('peakOfSlices', graph, { radius: 4 }) },
  ];
}

export async function size() {
  const rows = [];
  for (const name of ['sepia', 'box-blur', 'twirl']) {
    const sized = (width, height) =>
      prepare(
        {
          source: bundledSource(`${name}.pbk`),
          params: name === 'twirl' ? { center: [width / 2, height / 2], radius: height / 2 } : {},
        },
        { width, height },
      ).draw;
    const time = await race({ small: sized(1920, 1080), large: sized(6072, 3415) });
    rows.push({ kernel: name, '2 Mpx ms': time.small, '20 Mpx ms': time.large, ratio: time.large / time.small });
  }
  return rows;
}

export const compile = () =>
  [500, 5000].map((statements) => inNewProcess(import.meta.url, 'peakOfCompile', [statements]));
