// Each of these runs in a process of its own, which must exit by itself and with code 0.

import { expect, test } from 'vitest';
import { SPIN, script, source } from './support/index.js';

const PRELUDE = `
  const blank = pb.compileKernel(${JSON.stringify(source('dst = sample(src, outCoord());'))});
  const endless = pb.compileKernel(${JSON.stringify(source(`if (outCoord().y > 9.0) ${SPIN}`))});
  const unlimited = { limits: { iterations: Infinity } };
  const src = { data: new Uint8Array(new SharedArrayBuffer(4096)), width: 32, height: 32 };
  const work = pb.threadModule(${JSON.stringify(new URL('./fixtures/work.mjs', import.meta.url))});`;
const COUNTS = `const { readdirSync } = await import('node:fs');
  const counts = () => ({ threads: readdirSync('/proc/self/task').length, files: readdirSync('/proc/self/fd').length });`;
const run = (code, flags) => script(PRELUDE + code, flags);
const onLinux = test.runIf(process.platform === 'linux');

/** Starts workers one after the other, in a process whose main thread never loads the addon. */
const inWorkers = (times, code, onMessage) => `
  const { Worker } = await import('node:worker_threads');
  for (let i = 0; i < ${times}; i++) {
    const code = ${JSON.stringify(`(async () => { const pb = await import('pixelbend'); const { parentPort } = await import('node:worker_threads'); ${PRELUDE}; ${code} })()`)};
    const worker = new Worker(code, { eval: true }).on('message', ${onMessage});
    await new Promise((resolve, reject) => worker.on('exit', resolve).on('error', reject));
  }`;
const withoutPackage = (code) => script(code, [], { bare: true });

test('an idle queue and abandoned generators do not keep Node alive', () => {
  const code = `const queue = new pb.WorkQueue(work);
    await queue.init();
    await queue.push(pb.sha1, ['']);
    await queue.push(work.countTo, [1e9]).next();
    await blank.slices(999, 99999, { src }).next();
    blank.slices(9, 9, { src });
    console.log('end');`;
  expect(run(code)).toBe('end');
});

test('a pending job does', () => {
  const code = `new pb.WorkQueue(work).push(work.later, ['module', 300]).then(console.log)
    .then(() => blank.createOutputAsync(3000, 3000, { src })).then(() => console.log('native'));`;
  expect(run(code)).toBe('module\nnative');
});

test('process.exit with jobs running', () => {
  expect(
    run(
      `endless.createOutputAsync(99, 99, {}, {}, unlimited); new pb.WorkQueue(work).push(work.later, [0, 1e6]); setTimeout(() => process.exit(console.log('end')), 200);`,
    ),
  ).toBe('end');
});

test('a Worker terminated in the middle of renders, many times over', () => {
  const code = `for (let i = 0; i < 9; i++) blank.createOutputAsync(2000, 2000, { src }, {}, { onProgress() {} });
    endless.createOutputAsync(999, 999, {}, {}, unlimited); parentPort.postMessage(0);`;
  expect(
    withoutPackage(`${inWorkers(40, code, '() => setTimeout(() => worker.terminate(), i % 8)')} console.log('end');`),
  ).toBe('end');
});

test('the addon loaded only in short-lived Workers, whose results are transferred', () => {
  const code = `const { data } = (await blank.createOutputAsync(4, 4, { src })).dst;
    parentPort.postMessage(data, [data.buffer]); if (data.length > 0) throw new Error('copied');`;
  expect(withoutPackage(inWorkers(10, code, '({ length }) => console.log(length)'))).toBe(
    Array(10).fill(64).join('\n'),
  );
});

test('a panic rejects its own job alone', () => {
  const code = `const [{ addon }, { defaultPool }] = await Promise.all([import('./dist/native.js'), import('./dist/queue/default-pool.js')]);
    const jobs = [defaultPool().runNative({ priority: 0 }, addon.submitPanic).promise, blank.createOutputAsync(9, 9, { src })];
    console.log((await Promise.allSettled(jobs)).map(({ reason, status }) => reason?.code ?? status).join());`;
  expect(run(code)).toBe('ERR_INTERNAL,fulfilled');
});

onLinux('making and closing queues leaks no thread', () => {
  const code = `${COUNTS} const seen = [];
    for (let i = 0; i < 20; i++) {
      const queue = new pb.WorkQueue(work, { threads: 2 });
      await Promise.all([queue.push(pb.sha1, ['']), queue.push(work.add, [1, 1])]);
      await queue.deinitAsync();
      await new Promise((resolve) => setTimeout(resolve, 20));
      seen.push(counts().threads);
    }
    console.log(Math.min(...seen.slice(-3)) - Math.max(...seen.slice(0, 3)) <= 0);`;
  expect(run(code)).toBe('true');
});

onLinux('100,000 mixed jobs keep memory, threads and descriptors flat', () => {
  const code = `${COUNTS} const [queue, seen] = [new pb.WorkQueue(work, { threads: 2 }), []];
    const kinds = [
      () => queue.push(pb.sha1, [new Uint8Array(2000)]),
      () => queue.push(work.echo, [{ text: 'x'.repeat(2000) }]),
      () => queue.push(blank.createOutput, [32, 32, { src }]),
      () => blank.createOutputAsync(32, 32, { src: { ...src, data: src.data.slice() } }),
      () => queue.promisify(blank.slices)(32, 32, { src }, {}, { rows: 16 }),
      () => queue.push(endless.createOutput, [1, 20, {}, {}, { limits: { iterations: 3 } }]),
      () => { const stop = new AbortController(); const job = queue.push(blank.createOutput, [32, 32, { src }], { signal: stop.signal }); stop.abort(); return job; },
    ];
    for (let round = 0; round < 400; round++) {
      await Promise.allSettled(Array.from({ length: 250 }, (_, i) => kinds[i % kinds.length]()));
      if (round % 10 === 9) gc();
      if (round === 99 || round === 399) seen.push({ ...counts(), megabytes: process.memoryUsage().rss / 2 ** 20 });
    }
    console.log(JSON.stringify(seen));`;
  const [early, late] = JSON.parse(run(code, ['--expose-gc']));
  expect([late.threads, late.files]).toEqual([early.threads, early.files]);
  // A leak of one small buffer for each job would be 300 MB.
  expect(late.megabytes - early.megabytes).toBeLessThan(60);
});
