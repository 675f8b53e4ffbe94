// Limits, timeouts and aborts hold in every call, however the work is shaped.
import { existsSync, mkdirSync, rmdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { compileKernel, EffectChain, Texture, threadModule, WorkQueue } from 'pixelbend';
import { bend } from 'pixelbend/io';
import { expect, onTestFinished, test } from 'vitest';
import { bundled, collect, expectSame, kernel, noise, root, script, source, thrown } from './support/index.js';

const image = noise(100, 100);
const small = noise(2, 2);
const counter = kernel('dst = sample(src, outCoord()); for (float i = 0.0; i < 50.0 + dst.r; i += 1.0) dst.g += i;');
const chainOf = (texture, options = {}) => {
  const chain = new EffectChain(texture, options);
  chain.add(counter);
  return chain;
};

/** Each draws `counter` from an input of 100 x 100. */
const CALLS = {
  render: (src, options) => counter.render(src, {}, { ...options, size: [2, 2] }),
  createOutput: (src, options) => counter.createOutput(2, 2, { src }, {}, options),
  createPartialOutput: (src, options) => counter.createPartialOutput(2, 2, 0, 1, { src }, {}, options),
  createOutputAsync: (src, options) => counter.createOutputAsync(2, 2, { src }, {}, options),
  slices: (src, options) => collect(counter.slices(2, 2, { src }, {}, options)),
  frames: (src, options) => collect(counter.frames(2, 2, { src }, {}, { ...options, count: 1 })),
  create: (src, options) => counter.create({ src }, { dst: noise(2, 2) }, {}, options).evaluateRows(),
  bend: (src, options) => bend(src).apply(counter).toImage(options),
  'a chain': (src, options) => chainOf(src).render(options),
  "a chain's own": (src, options) => chainOf(src, options).render({ limits: {} }),
  'a chain that is up to date': async (src, options) => {
    const chain = chainOf(src);
    await chain.render();
    return chain.render(options);
  },
};

test.for(Object.entries(CALLS))('%s holds images and textures to both limits', async ([, call]) => {
  for (const src of [image, Texture.from(image)]) {
    await call(src, { limits: { pixels: 10_000, iterations: 60 } });
    for (const limit of ['pixels', 'iterations'])
      await expect(async () => call(src, { limits: { [limit]: 10 } })).rejects.toMatchObject({ limit });
  }
});

test('so do the further inputs of a chain, a copy of a texture and a file before it is decoded', async () => {
  const limits = { pixels: 10 };
  const chain = new EffectChain(small);
  chain.add(bundled('blend'), {}, { inputs: { layer: image } });
  await expect(chain.render({ limits })).rejects.toMatchObject({ limit: 'pixels' });
  expect(thrown(() => Texture.from(Texture.from(image), { limits })).limit).toBe('pixels');
  const cut = (await bend(image).toBuffer()).subarray(0, 200);
  await expect(bend(cut).toImage({ limits })).rejects.toMatchObject({ limit: 'pixels' });
});

test('a misspelt limit is a warning', () => {
  const code = `process.on('warning', ({ message }) => console.log(message));
    pb.compileKernel('void main() {}').createOutput(1, 1, {}, {}, { limits: { pixel: 1 } });`;
  expect(script(code)).toContain('There is no limit "pixel"');
});

test('a long token costs its length at each use', () => {
  const doubling = Array.from({ length: 18 }, (_, i) => `#define A${i + 1} A${i} A${i}\n`).join('');
  const limitOf = (text) => thrown(() => compileKernel(text)).limit;
  const named = (length) => `float ${'y'.repeat(length)}; void main() {}`;
  expect([compileKernel(named(1024)).name, limitOf(named(1025))]).toEqual(['Shader', 'name']);
  expect(limitOf(`/*${JSON.stringify({ INPUTS: [{ NAME: 'u'.repeat(2000), TYPE: 'float' }] })}*/`)).toBe('name');
  expect(limitOf(`#define A0 1.${'0'.repeat(40_000)};\n${doubling}void main() { A18 }`)).toBe('tokens');
  const strings = `#define A0 a: "${'x'.repeat(2_000_000)}";\n${doubling}`;
  expect(limitOf(strings + source('').replace('version: 1;', '$& A12'))).toBe('tokens');
});

test("passes and rewritten nodes share their kernel's names", () => {
  const code = `const PASSES = Array.from({ length: 500 }, (_, i) => ({ TARGET: 't' + (i % 2) }));
    const INPUTS = Array.from({ length: 900 }, (_, i) => ({ NAME: 'u'.repeat(1000) + i, TYPE: 'float' }));
    const text = '/*' + JSON.stringify({ PASSES, INPUTS }) + '*/ void main() { gl_FragColor = IMG_THIS_PIXEL(t0); }';
    pb.compileKernel(text).createOutput(1, 1, {}, {}, { alpha: 'premultiplied' });
    console.log(process.resourceUsage().maxRSS / 1024);`;
  // A copy for each pass would come to 900 MB.
  expect(Number(script(code))).toBeLessThan(500);
});

test('an abort stops the sync render of a thread module, which keeps its thread', async () => {
  const work = threadModule(join(root, '__test__/fixtures/work.mjs'));
  const queue = new WorkQueue(work, { threads: 1 });
  onTestFinished(() => queue.deinitAsync());
  const { threadId } = await queue.push('state', []);
  const gate = new Int32Array(new SharedArrayBuffer(4));
  const stop = new AbortController();
  const job = queue.push('drawForEver', [gate], { signal: stop.signal });
  await expect.poll(() => Atomics.load(gate, 0)).toBe(1);
  stop.abort();
  await expect(job).rejects.toMatchObject({ name: 'AbortError' });
  expect(await queue.push('state', [])).toMatchObject({ threadId });
  expect(await queue.push('render', ['void main() { gl_FragColor = vec4(1.0); }'])).toHaveLength(8);
});

test("the default pool keeps to a cgroup's quota", ({ skip }) => {
  const isUnified = existsSync('/sys/fs/cgroup/cgroup.controllers');
  const group = `/sys/fs/cgroup/${isUnified ? '' : 'cpu/'}pixelbend-test-${process.pid}`;
  try {
    mkdirSync(group);
    onTestFinished(() => rmdirSync(group));
    writeFileSync(join(group, isUnified ? 'cpu.max' : 'cpu.cfs_quota_us'), '100000');
  } catch {
    skip('no cgroup with a quota can be made here');
  }
  const code = `import fs from 'node:fs';
    fs.writeFileSync(${JSON.stringify(join(group, 'cgroup.procs'))}, String(process.pid));
    await pb.compileKernel('void main() {}').createOutputAsync(1, 1);
    const names = fs.readdirSync('/proc/self/task').map((id) => fs.readFileSync('/proc/self/task/' + id + '/comm', 'utf8'));
    console.log(names.filter((name) => name.startsWith('pixelbend')).length);`;
  expect(script(code)).toBe('1');
});

test("editing a kernel's description changes no render", async () => {
  const vignette = bundled('vignette');
  const before = await vignette.render(image);
  delete vignette.parameters.size.metadata.parameterType;
  delete vignette.parameters.size;
  delete vignette.inputImages.src;
  delete vignette.outputImages.dst;
  expectSame(await vignette.render(image), before);
  expectSame(await bend(image).apply(vignette).toImage(), before);
});
