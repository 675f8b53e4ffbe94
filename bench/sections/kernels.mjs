// Every kernel against the interpreter and against pb2zig, natively and in WebAssembly.

import { compileKernel, Texture, WorkQueue } from 'pixelbend';
import { kernelOf } from '../../dist/browser/runtime.js';
import { manifestOf } from '../../dist/plugins/kernel-module.js';
import { blank, prepare } from '../cases.mjs';
import { assertAgrees, median, race, skipped, withMeans } from '../measure.mjs';
import { installNpmPeers } from '../peers/install.mjs';

/** Generated code against the interpreter. `PIXELBEND_SIMD=avx2` holds both to AVX2. */
export async function generated({ kernels }) {
  const rows = [];
  for (const entry of kernels) {
    const [ours, interpreted] = [true, false].map((jit) => prepare({ ...entry, compile: { ...entry.compile, jit } }));
    const time = await race({ ours: ours.draw, interpreted: interpreted.draw }, 600);
    const [drawn, expected] = [ours, interpreted].map(({ output }) => Object.values(output)[0].data);
    assertAgrees(`The interpreter's ${entry.name}`, drawn, expected, { tolerance: 0, share: 0 });
    const speed = (milliseconds) => (ours.width * ours.height) / milliseconds / 1000;
    rows.push({
      kernel: entry.name,
      'Mpx/s': speed(time.ours),
      'interpreter Mpx/s': speed(time.interpreted),
      ratio: time.interpreted / time.ours,
    });
  }
  return withMeans(rows, ['ratio']);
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

export async function kernels({ kernels }) {
  if (`${process.platform}-${process.arch}` !== 'linux-x64')
    return skipped('Zig is installed for pb2zig only on Linux x64');
  installNpmPeers();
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
      wasm: () => web.createOutput(width, height, input, params, entry.options),
    });
    assertAgrees(`pb2zig's ${name}`, Object.values(theirs)[0].data, Object.values(output)[0].data);
    const [compile, zig] = [
      firstPixel(prepared),
      Math.min(timeBareCompile(entry.source), timeBareCompile(entry.source)),
    ];
    rows.push({
      kernel: name,
      'Mpx/s': (width * height) / time.ours / 1000,
      'pb2zig Mpx/s': (width * height) / time.pb2zig / 1000,
      ratio: time.pb2zig / time.ours,
      'Wasm ratio': time.pb2zig / time.wasm,
      'first pixel ms': compile,
      'Zig compile ratio': zig / compile,
    });
  }
  const column = (key) => rows.map((row) => row[key]);
  return [
    ...withMeans(rows, ['ratio', 'Wasm ratio']),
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
