// The state machine of ts/queue/workers/README.md: each job gets its own outcome, and no error goes unheard.

import { threadModule, WorkQueue } from 'pixelbend';
import { expect, onTestFinished, test } from 'vitest';
import { node, random } from './support/index.js';

const url = new URL('./fixtures/work.mjs', import.meta.url);
const work = threadModule(url);
const shared = (length = 2) => new Int32Array(new SharedArrayBuffer(4 * length));
const stall = (milliseconds) => Atomics.wait(shared(), 0, 0, milliseconds);
const outcomeOf = (job) => job.catch((error) => (typeof error.code === 'string' ? error.code : error.name));

/** A queue that has learnt to send large batches. */
async function warm(threads = 1) {
  const queue = new WorkQueue(work, { threads });
  onTestFinished(() => queue.deinitAsync({ abort: true }));
  for (let i = 0; i < 20; i++) await Promise.all(Array.from({ length: 64 }, () => queue.push('echo', ['warm'])));
  return queue;
}

function lift(gate) {
  Atomics.store(gate, 0, 1);
  Atomics.notify(gate, 0);
}

test.each([1, 2, 3, 4, 5, 6])('every job ends as the model says, seed %i', async (seed) => {
  const [next, queue, runs, jobs] = [random(seed), await warm(1 + (seed % 3)), shared(600), []];
  const model = {
    number: (index) => index,
    text: (index) => `job ${index}`,
    slow: (index) => [index],
    throw: (index) => `E_${index}`,
    uncloneable: () => 'DataCloneError',
    unreadable: () => 'ERR_UNREADABLE_RESULT',
  };
  for (let index = 0; index < runs.length; index++) {
    const [way, controller] = [next.pick([...Object.keys(model), 'number', 'text', 'text']), new AbortController()];
    const end = outcomeOf(
      queue.push('act', [runs, index, way], { priority: next.below(3), signal: controller.signal }),
    );
    jobs.push({ way, end, controller, mayBeCleared: false });
    const roll = next.below(200);
    if (roll < 8) next.pick(jobs.slice(-9)).controller.abort();
    else if (roll < 10) queue.pause();
    else if (roll < 20) queue.resume();
    else if (roll < 26) stall(next.below(12));
    else if (roll < 50) await new Promise((resolve) => setTimeout(resolve, next.below(3)));
    else if (roll < 51) {
      queue.clear();
      for (const job of jobs) job.mayBeCleared = true;
    }
  }
  await queue.deinitAsync();
  for (const [index, { way, end, controller, mayBeCleared }] of jobs.entries()) {
    const outcome = await end;
    if (outcome === 'AbortError') expect([controller.signal.aborted, runs[index] <= 1]).toEqual([true, true]);
    else if (outcome === 'ERR_QUEUE_CLEARED') expect([mayBeCleared, runs[index]]).toEqual([true, 0]);
    else expect([outcome, runs[index]]).toEqual([model[way](index), 1]);
  }
});

test('jobs that waited together run by priority, and then in order', async () => {
  const [queue, next, counter] = [await warm(), random(1), shared()];
  queue.pause();
  const priorities = Array.from({ length: 200 }, () => next.below(4));
  const jobs = priorities.map((priority) => queue.push('tally', [counter, 0], { priority }));
  queue.resume();
  const order = [...priorities.keys()].sort((a, b) => priorities[b] - priorities[a]);
  expect(await Promise.all(order.map((index) => jobs[index]))).toEqual([...order.keys()]);
});

test('clear spares the job that runs, whichever came first', async () => {
  const [queue, gate] = [await warm(), shared()];
  queue.pause();
  const jobs = [queue.push('echo', ['it ran']), queue.push('block', [gate], { priority: 5 })].map(outcomeOf);
  queue.resume();
  await expect.poll(() => gate[1], { timeout: 30_000 }).toBe(1);
  queue.clear();
  lift(gate);
  expect(await Promise.all(jobs)).toEqual(['ERR_QUEUE_CLEARED', undefined]);
});

test('an abort does not end the thread under the next job, however late its timer is', async () => {
  const [queue, first, second, controller] = [await warm(), shared(), shared(), new AbortController()];
  queue.pause();
  const jobs = [
    queue.push('blockThenEcho', [first, 'a'], { signal: controller.signal }),
    queue.push('blockThenEcho', [second, 'b']),
  ].map(outcomeOf);
  queue.resume();
  await expect.poll(() => first[1], { timeout: 30_000 }).toBe(1);
  await new Promise(setImmediate);
  controller.abort();
  lift(first);
  stall(700);
  await new Promise((resolve) => setTimeout(resolve, 50));
  lift(second);
  expect(await Promise.all(jobs)).toEqual(['AbortError', 'b']);
});

test('buffers and errors arrive as they were, both ways and at any depth', async () => {
  const [queue, inner] = [await warm(), [Buffer.from('hi')]];
  const error = Object.assign(new RangeError('as a value'), { code: 'E_VALUE' });
  const echoed = await queue.push('echo', [
    { inner, map: new Map([[1, Buffer.from('ho')]]), error, plain: Uint8Array.of(1) },
  ]);
  expect([`${echoed.inner[0]} ${echoed.map.get(1)}`, echoed.error.code, Buffer.isBuffer(echoed.plain)]).toEqual([
    'hi ho',
    'E_VALUE',
    false,
  ]);
  expect(await queue.push('isBuffer', [{ inner }])).toBe(true);
  expect(await queue.parallelFor('add', 1, { args: [Buffer.from('hi')] })).toEqual(['0hi']);

  const thrown = await queue.push('failInLayers').catch((error) => error);
  expect([thrown instanceof AggregateError, thrown.errors[0] instanceof TypeError]).toEqual([true, true]);
  expect([thrown.errors[0].code, thrown.errors[1], thrown.cause.code, thrown.cause.cause.code]).toEqual([
    'E_ONE',
    2,
    'E_OUTER',
    'E_INNER',
  ]);
});

test('any number of arguments is for its own job to bear', async () => {
  const queue = await warm();
  const [many, next] = await Promise.all(
    [queue.push('count', Array(3e6).fill(1)), queue.push('count', [1])].map(outcomeOf),
  );
  expect([many, next]).toEqual(['RangeError', 1]);
});

test.each([
  ['forgetAwait', 300, /disk full.*at .*forgetAwait/s],
  ['forgetAwait', 0, /disk full/],
  ['throwLater', 300, /SyntaxError.*work\.mjs/s],
])('what %s leaves behind is a warning, %i ms before the end', (name, delay, pattern) => {
  const code = `import { threadModule, WorkQueue } from 'pixelbend';
    const queue = new WorkQueue(threadModule(${JSON.stringify(url)}), { threads: 1 });
    await queue.push('${name}');
    if (${delay}) await new Promise((resolve) => process.once('warning', resolve) && setTimeout(resolve, 30_000));
    await queue.deinitAsync();
    setTimeout(process.exit, 50);`;
  expect(node(['--input-type=module', '-e', code]).stderr).toMatch(pattern);
});

test('an aborting deinit ends a thread that never starts', async () => {
  const queue = new WorkQueue(work, { threads: 1 });
  const start = outcomeOf(queue.init({ threadStartParams: ['hang'] }));
  await queue.deinitAsync({ abort: true });
  expect(await start).toBe('ERR_THREAD_DIED');
});
