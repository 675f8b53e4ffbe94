// Every kernel against pb2zig: natively, held to AVX2, in WebAssembly, and from source text to the first pixel.

import { compileKernel, Texture, WorkQueue } from 'pixelbend';
import { kernelOf } from '../../dist/browser/runtime.js';
import { manifestOf } from '../../dist/plugins/kernel-module.js';
import { blank, prepare, readCases } from '../cases.mjs';
import { assertAgrees, geometricMean, inNewProcess, median, race } from '../measure.mjs';

/** For a process with another SIMD level. */
export async function timeOne(files, name) {
  return (await race({ ours: prepare(readCases(files).kernels.find((entry) => entry.name === name)).draw }, 500)).ours;
}

/** The median of several, each of a kernel that has not been compiled before. */
function firstPixel({ source, input, params }) {
  const one = () => {
    const start = performance.now();
    compileKernel(source).createOutput(1, 1, input, params);
    return performance.now() - start;
  };
  return median(Array.from({ length: 9 }, one));
}

export async function kernels({ kernels }, files) {
  const { build, timeBareCompile } = await import('../peers/pb2zig.mjs');
  const rows = [];
  for (const entry of kernels) {
    const prepared = prepare(entry);
    const { name, width, height, input, params, kernel, output, draw } = prepared;
    const theirs = Object.fromEntries(Object.keys(output).map((name) => [name, blank(width, height)]));
    const web = kernelOf(manifestOf(kernel));
    const time = await race({
      ours: draw,
      pb2zig: await build(prepared, theirs),
      wasm: () => web.createOutput(width, height, input, params),
    });
    assertAgrees(`pb2zig's ${name}`, Object.values(theirs)[0].data, Object.values(output)[0].data);
    const avx2 = inNewProcess(import.meta.url, 'timeOne', [files, name], { PIXELBEND_SIMD: 'avx2' });
    const [compile, zig] = [
      firstPixel(prepared),
      Math.min(timeBareCompile(entry.source), timeBareCompile(entry.source)),
    ];
    rows.push({
      kernel: name,
      'Mpx/s': (width * height) / time.ours / 1000,
      'pb2zig Mpx/s': (width * height) / time.pb2zig / 1000,
      ratio: time.pb2zig / time.ours,
      'AVX2 ratio': time.pb2zig / avx2,
      'Wasm ratio': time.pb2zig / time.wasm,
      'first pixel ms': compile,
      'Zig compile ratio': zig / compile,
    });
  }
  const column = (key) => rows.map((row) => row[key]);
  const means = Object.fromEntries(
    ['ratio', 'AVX2 ratio', 'Wasm ratio'].map((key) => [key, geometricMean(column(key))]),
  );
  return [
    ...rows,
    { kernel: 'geometric mean', ...means },
    {
      kernel: 'median',
      'first pixel ms': median(column('first pixel ms')),
      'Zig compile ratio': median(column('Zig compile ratio')),
    },
  ];
}

/** Two threads against one, for the kernels that take long enough not to be bound by memory. */
export async function threads({ kernels }) {
  const rows = [];
  for (const { name, kernel, width, height, input, params, draw } of kernels.map((entry) => prepare(entry))) {
    if ((await race({ draw }, 0)).draw < 20) continue;
    const textures = Object.fromEntries(Object.entries(input).map(([name, image]) => [name, Texture.from(image)]));
    const queues = [1, 2, 1].map((threads) => new WorkQueue({}, { threads }));
    const [one, two, another] = queues.map(
      (queue) => () => queue.push(kernel.createOutput, [width, height, textures, params]),
    );
    const time = await race({ one, two, both: () => Promise.all([one(), another()]) }, 4000);
    await Promise.all(queues.map((queue) => queue.deinitAsync()));
    rows.push({
      kernel: name,
      'one thread ms': time.one,
      'two threads ms': time.two,
      ratio: time.one / time.two,
      'two separate renders': (2 * time.one) / time.both,
    });
  }
  return rows;
}

/** Adobe's bytecode against the source that it was made from. */
export async function bytecode({ pairs }) {
  const ratios = [];
  for (const pair of pairs) {
    const [source, bytecode] = [pair.source, pair.bytecode].map(
      (source) => prepare({ ...pair, source }, { width: 960, height: 540 }).draw,
    );
    const time = await race({ source, bytecode }, 0);
    ratios.push(time.bytecode / time.source);
  }
  return pairs.length > 0
    ? [{ pairs: pairs.length, 'median time of .pbj over .pbk': median(ratios), worst: Math.max(...ratios) }]
    : [];
}
