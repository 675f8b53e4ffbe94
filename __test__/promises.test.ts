// Each sentence under "Promised" in docs/limits.md, for a kernel, a graph and a chain.

import { AsyncLocalStorage } from 'node:async_hooks';
import { spawnSync } from 'node:child_process';
import { compileKernel, EffectChain, Texture, WorkQueue } from 'pixelbend';
import { Shader, ShaderFilter, toPbj } from 'pixelbend/flash';
import { describe, expect, test } from 'vitest';
import { embed, graph, wire } from './support/graphs.js';
import { collect, expectSame, kernel, noise, root, SPIN, script, source, thrown, UNLIMITED } from './support/index.js';

const COPY = 'dst = sampleNearest(src, outCoord());';
const src = noise(16, 16);

/** Nodes that run one after the other. */
function series(bodies, members = '') {
  const ids = bodies.map((_, index) => `n${index}`);
  const kernels = [...new Set(bodies)];
  return graph(
    [
      ...kernels.map((body, index) => embed(source(body, members, `K${index}`))),
      ...ids.map((id, index) => `<node id="${id}" name="K${kernels.indexOf(bodies[index])}"/>`),
      ...[...ids, 'dst'].map((id, index) => wire(ids[index - 1] ?? 'src', id)),
    ].join('\n'),
  );
}

const whole = (compiled) => (image, options) =>
  compiled.createOutputAsync(16, 16, { src: image }, {}, options).then(({ dst }) => dst);

/** Each gives a function that renders `body` and then a copy of that. */
const KINDS = {
  kernel: (body, members) => whole(kernel(body, members)),
  graph: (body, members) => whole(compileKernel(series([body, COPY], members))),
  chain: (body, members) => async (image, options) => {
    const chain = new EffectChain(image);
    for (const each of [kernel(body, members), kernel(COPY)]) chain.add(each);
    return (await chain.render(options)).image;
  },
};
const codeOf = (job) =>
  job.then(
    () => 'rendered',
    (error) => error.limit ?? (typeof error.code === 'string' ? error.code : error.name),
  );

/** Counts the reads of each property. */
function counted(target, reads, path) {
  return new Proxy(target, {
    get(_, key) {
      reads[`${path}.${String(key)}`] = (reads[`${path}.${String(key)}`] ?? 0) + 1;
      return target[key];
    },
  });
}

describe.each(Object.entries(KINDS))('a %s', (_, make) => {
  test('reads only its inputs, and writes only its outputs', async () => {
    const memory = new Uint8Array(3 * src.data.length).fill(255);
    const data = memory.subarray(src.data.length, 2 * src.data.length).fill(0);
    const render = make(`float a[4]; int i = int(outCoord().x * 999.0) - 5000; a[i] = 1.0;
      for (float k = -40.0; k < 40.0; k++) dst += sample(src, outCoord() * k) + a[i + 7];`);
    for (const edge of ['transparent', 'clamp', 'repeat'])
      expect(new Set((await render({ ...src, data }, { edge })).data)).toEqual(new Set([0]));
    expect(memory.reduce((sum, byte) => sum + byte, 0)).toBe(2 * 255 * data.length);
  });

  test('compiles to the end, however it is nested', () => {
    expect(
      thrown(() => make(`dst.r = ${'('.repeat(1e5)}1.0${')'.repeat(1e5)};`) && kernel('('.repeat(1e5))).limit,
    ).toBe('nesting');
  });

  test.each([
    ['drawing', SPIN, ''],
    ['its dependents', COPY, 'dependent float d; void evaluateDependents() { while (d < 1.0) d *= 2.0; }'],
  ])('stops while %s never end', async (_, body, members) => {
    const render = make(body, members);
    const ends = [{ timeout: 30 }, { signal: AbortSignal.timeout(30) }].map((stop) =>
      codeOf(render(src, { ...UNLIMITED, ...stop })),
    );
    expect(await Promise.all(ends)).toEqual(['ERR_TIMEOUT', 'TimeoutError']);
  });

  test('refuses a detached, shrunk or short buffer', async () => {
    const [render, detached, shrinking] = [make(COPY), noise(16, 16), new ArrayBuffer(1024, { maxByteLength: 1024 })];
    structuredClone(detached.data.buffer, { transfer: [detached.data.buffer] });
    const shrunk = { ...src, data: new Uint8Array(shrinking, 0, 1024) };
    shrinking.resize(8);
    const images = [detached, shrunk, { ...src, channels: 4, data: src.data.subarray(1) }];
    expect(await Promise.all(images.map((image) => codeOf(render(image))))).toEqual(Array(3).fill('ERR_OUT_OF_RANGE'));
  });

  test('reads each property once, and never asks a prototype', async () => {
    const [reads, data] = [{}, src.data.slice()];
    Object.setPrototypeOf(data, new Proxy(Uint8Array.prototype, { getPrototypeOf: () => expect.unreachable() }));
    const options = counted({ edge: 'clamp', limits: counted({ pixels: 999 }, reads, 'limits') }, reads, 'options');
    expectSame(await make(COPY)(counted({ ...src, data }, reads, 'image'), options), src);
    expect(Object.entries(reads).filter(([, count]) => count > 1)).toEqual([]);
  });

  test('counts iterations for each node, fused or not', async () => {
    const render = make(`${COPY} for (int i = 0; i < 600; i++) dst.r *= dst.g;`);
    const ends = [599, 600].map((iterations) => codeOf(render(src, { limits: { iterations } })));
    expect(await Promise.all(ends)).toEqual(['iterations', 'rendered']);
  });
});

test.each([
  ['kernel', `pb.compileKernel(${JSON.stringify(source(SPIN))}).createOutputAsync(99, 99, {}, {}, options)`],
  [
    'graph',
    `pb.compileKernel(${JSON.stringify(series([COPY + SPIN, 'dst = sample(src, outCoord() + 0.5);']))}).createOutputAsync(9, 9, { src }, {}, options)`,
  ],
  [
    'chain',
    `const chain = new pb.EffectChain(src); chain.add(pb.compileKernel(${JSON.stringify(source(SPIN))})); chain.render(options)`,
  ],
])('a Worker and the process can end in the middle of a %s', (_, render) => {
  const start = `const src = { data: new Uint8Array(324), width: 9, height: 9 }, options = { limits: { iterations: Infinity } }; ${render};`;
  const inWorker = `import('pixelbend').then(async (pb) => { ${start} (await import('node:worker_threads')).parentPort.postMessage(0); })`;
  const code = `const worker = new (await import('node:worker_threads')).Worker(${JSON.stringify(inWorker)}, { eval: true });
    worker.once('message', () => setTimeout(() => worker.terminate(), 50)).once('exit', () => { ${start}
      setTimeout(() => process.exit(console.log('ended')), 50); });`;
  expect(script(code)).toBe('ended');
});

test('instances, queues and Flash read each property once too', async () => {
  const [reads, copy, queue] = [{}, kernel(`${COPY} dst.r += p;`, 'parameter float p;'), new WorkQueue({})];
  copy.create({ src }, { dst: counted(noise(16, 16), reads, 'output') }, counted({ p: 1 }, reads, 'params'));
  await queue.promisify(copy.createOutput)(16, 16, { src }, {}, counted({ priority: 1 }, reads, 'options'));
  new ShaderFilter(new Shader(toPbj(copy))).apply(counted(src, reads, 'image'));
  expect(Object.entries(reads).filter(([, count]) => count > 1)).toEqual([]);
});

test('looping nodes have the same limit whether they could be fused or not', () => {
  const looping = `${COPY} for (int i = 0; i < 600; i++) dst.r *= dst.g;`;
  const twice = compileKernel(series([looping, looping]));
  const unread = compileKernel(series([COPY + SPIN, `if (on) ${COPY}`], 'parameter bool on;'));
  for (const width of [16, 17]) {
    expect(twice.createOutput(width, 16, { src }, {}, { limits: { iterations: 1000 } }).dst.width).toBe(width);
    expect(unread.createOutput(width, 16, { src }, {}, { limits: { iterations: 1000 } }).dst.width).toBe(width);
  }
});

test.runIf(process.platform === 'linux')('the arrays of many nodes do not add up', () => {
  const text = series(
    Array(40).fill(`float a[999000]; ${COPY} a[int(dst.r * 9.0)] = dst.g; dst.b = a[int(dst.a * 9.0)];`),
  );
  const code = `import('pixelbend').then((pb) => console.log(pb.compileKernel(${JSON.stringify(text)})
    .createOutput(1, 1, { src: { data: new Uint8Array(4), width: 1, height: 1 } }).dst.width))`;
  const capped = ['-c', 'ulimit -c 0 && ulimit -d 1500000 && exec "$@"', 'sh', process.execPath, '-e', code];
  expect(spawnSync('sh', capped, { cwd: root, encoding: 'utf8' }).stdout).toBe('1\n');
});

test('planning stops for a timeout', async () => {
  // To its end, it would take longer than the test may.
  const wandering =
    'float2 p = outCoord(); for (int i = 0; i < 900000; i++) p += 0.0001; dst = sampleNearest(src, p.yx * sin(p.x));';
  const [slow, large] = [compileKernel(series(Array(1000).fill(wandering))), noise(1024, 1024)];
  const args = [1024, 1024, { src: large }, {}, { timeout: 20 }];
  const ends = [
    slow.createOutputAsync(...args),
    collect(slow.slices(...args)),
    (async () => slow.createOutput(...args))(),
  ];
  expect(await Promise.all(ends.map(codeOf))).toEqual(Array(3).fill('ERR_TIMEOUT'));
});

test("a chain's timeout covers its wait for an earlier render", async () => {
  const [chain, controller] = [new EffectChain(Texture.from(src), UNLIMITED), new AbortController()];
  chain.add(kernel(SPIN));
  const first = codeOf(chain.render({ signal: controller.signal }));
  expect(await codeOf(chain.render({ timeout: 10 }))).toBe('ERR_TIMEOUT');
  controller.abort();
  expect(await first).toBe('AbortError');
});

test.each(['transparent', 'clamp', 'repeat'])(
  'every part of a graph with an endless image equals the whole, with %s edges',
  async (edge) => {
    const floor = compileKernel(
      series([
        'dst = pixel4(fract(outCoord() / 13.0), 0.5, 1.0);',
        'float2 p = outCoord() - 32.0; dst = sampleNearest(src, float2(p.x, 32.0) * 16.0 / p.y);',
      ])
        .replace(wire('src', 'n0'), '')
        .replace('input image4 src;', ''),
    );
    const [{ dst }, drawn] = [floor.createOutput(64, 64, {}, {}, { edge }), noise(64, 64)];
    expectSame(floor.createPartialOutput(64, 64, 48, 16, {}, {}, { edge }).dst, {
      width: 64,
      height: 16,
      data: dst.data.subarray(4 * 64 * 48),
    });
    const instance = floor.create({}, { dst: drawn }, {}, { edge });
    for (let row = 0; row < 64; row += 8) instance.evaluateRows(row, 8);
    expectSame(drawn, dst);
  },
);

test("progress is reported in its caller's async context", async () => {
  const [store, seen, copy] = [new AsyncLocalStorage(), [], kernel(COPY)];
  const args = [16, 16, { src }, {}, { onProgress: () => seen.push(store.getStore()) }];
  for (const id of ['a', 'b']) await store.run(id, () => copy.createOutputAsync(...args));
  await collect(store.run('c', () => copy.slices(...args)));
  expect(seen).toEqual(['a', 'b', 'c']);
});

const COLLECT =
  'const collect = async () => { for (let i = 0; i < 3; i++) { gc(); await new Promise((resolve) => setTimeout(resolve, 20)); } };';

test.each(['createOutput', 'slices'])('a timeout signal beside another outlives a collection, in %s', (method) => {
  const code = `${COLLECT} const queue = new pb.WorkQueue({}), options = { signal: new AbortController().signal, limits: { iterations: Infinity } };
    const job = queue.push(pb.compileKernel(${JSON.stringify(source(SPIN))}).${method}, [9, 9, {}, {}, options], { signal: AbortSignal.timeout(500) });
    (job.next?.() ?? job).catch((error) => console.log(error.name));
    await collect();`;
  expect(script(code, ['--expose-gc'])).toBe('TimeoutError');
});

test.each(['job', 'queue.combine([job])'])('a series of jobs keeps no earlier result, through %s', (link) => {
  const code = `${COLLECT} const [queue, kernel] = [new pb.WorkQueue({}), pb.compileKernel(${JSON.stringify(source(''))})];
    let [last, first] = [Promise.resolve()];
    for (let i = 0; i < 5; i++) {
      const job = queue.push(kernel.createOutput, [8, 8], { after: [last] });
      first ??= new WeakRef(await job);
      await (last = ${link});
    }
    await collect();
    console.log(first.deref(), Boolean(await last));`;
  expect(script(code, ['--expose-gc'])).toBe('undefined true');
});

test('the collector knows what a kernel weighs, and dispose frees that at once', async () => {
  const text = source(`float x = outCoord().x; ${'x = x * x + sin(x);'.repeat(12_000)} dst.r = x;`);
  const code = `let [most, alive] = [0, 0];
    const text = (await import('node:fs')).readFileSync(0);
    const registry = new FinalizationRegistry(() => alive--);
    for (let i = 0; i < 60; i++) {
      registry.register(pb.compileKernel(text).createOutput);
      most = Math.max(most, ++alive);
      await new Promise(setImmediate);
    }
    console.log(most);`;
  expect(Number(script(code, [], { input: text }))).toBeLessThan(40);

  const copy = kernel(COPY);
  const job = copy.createOutputAsync(16, 16, { src });
  copy[Symbol.dispose]();
  expectSame((await job).dst, src);
  expect(thrown(() => copy.createOutput(1, 1, { src })).message).toBe('The kernel has been disposed');
});

test('it loads under the permission model', () => {
  const flag = process.allowedNodeEnvironmentFlags.has('--permission') ? '--permission' : '--experimental-permission';
  expect(script('console.log(typeof pb.sha1)', [flag, '--allow-addons', `--allow-fs-read=${root}*`])).toBe('function');
});
