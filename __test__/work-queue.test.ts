import { createHash } from 'node:crypto';
import { sha1, threadModule, WorkQueue } from 'pixelbend';
import { describe, expect, onTestFinished, test } from 'vitest';
import { bundled, collect, expectSame, kernel, noise, random, SPIN, source, UNLIMITED } from './support/index.js';

const work = threadModule(new URL('./fixtures/work.mjs', import.meta.url));
const [sepia, endless] = [bundled('sepia'), kernel(SPIN)];
const shared = (length = 2) => new Int32Array(new SharedArrayBuffer(4 * length));
const hex = (text) => createHash('sha1').update(text).digest('hex');

function open(namespace, options) {
  const queue = new WorkQueue(namespace, options);
  onTestFinished(() => queue.deinitAsync({ abort: true }));
  return queue;
}

function lift(gate) {
  Atomics.store(gate, 0, 1);
  Atomics.notify(gate, 0);
}

describe('native operations', () => {
  test('push, promisify and asyncify', async () => {
    const [ns, src] = [{ sepia: sepia.createOutput, slices: sepia.slices, sha1 }, noise(40, 30)];
    const [queue, { dst }] = [open(ns), sepia.createOutput(40, 30, { src })];
    expectSame((await queue.push('sepia', [40, 30, { src }])).dst, dst);
    expectSame((await collect(queue.asyncify(ns.slices)(40, 30, { src }, {}, { rows: 30 })))[0].output.dst, dst);
    expect(await queue.promisify('slices')(40, 30, { src }, {}, { rows: 10 })).toHaveLength(3);
    expect(await queue.combine([queue.promisify(sha1)(Buffer.from('abc')), queue.push(sha1, [''])])).toEqual([
      hex('abc'),
      hex(''),
    ]);
    await expect(queue.promisify(sha1)('x', { signal: AbortSignal.abort(5) })).rejects.toBe(5);
    await expect(queue.push('sepai', [])).rejects.toThrow(/Did you mean "sepia"/);
  });

  test('a plain function points to threadModule', () => {
    expect(() => new WorkQueue({ plain() {} })).toThrow(/threadModule/);
  });

  test.each([0, 9])('a tiny render of priority %i passes a huge one that is under way', async (priority) => {
    const [queue, fractions] = [open({}, { threads: 1 }), []];
    const slow = kernel('for (int i = 0; i < 20000; i++) dst.r = sin(dst.r + outCoord().x * outCoord().y);');
    queue.push(slow.createOutput, [1024, 512, {}, {}, { onProgress: (fraction) => fractions.push(fraction) }]);
    await expect.poll(() => fractions.length, { timeout: 60_000, interval: 1 }).toBeGreaterThan(0);
    await queue.push(kernel('').createOutput, [8, 8], { priority });
    // A tile by the guess at its cost would be a sixteenth of the picture.
    expect(fractions.at(-1)).toBeLessThan(0.06);
  });

  test('a dependent starts while JavaScript is blocked', async () => {
    const queue = open({}, { threads: 1 });
    const src = { data: new Uint8Array(new SharedArrayBuffer(4)).fill(1), width: 1, height: 1 };
    const first = queue.push(bundled('sample').createOutput, [64, 64]);
    const second = queue.push(kernel('dst = sampleNearest(src, outCoord());').createOutput, [1, 1, { src }], {
      after: [first],
    });
    // No callback can run meanwhile, so only the addon can have started the second job.
    Atomics.wait(shared(), 0, 0, 2000);
    src.data.fill(2);
    expect((await second).dst.data[0]).toBe(1);
  });

  test('a failed or aborted prerequisite rejects its dependents without running them', async () => {
    const [queue, counters, controller] = [open({}, { threads: 2 }), shared(), new AbortController()];
    const failed = queue.push(endless.createOutput, [1, 1, {}, {}, { limits: { iterations: 9 } }]);
    const aborted = queue.push(endless.createOutput, [1, 1, {}, {}, UNLIMITED], { signal: controller.signal });
    const dependents = [failed, aborted, queue.combine([failed]), Promise.reject('plain')].flatMap((job) => [
      queue.push(sha1, [''], { after: [job] }),
      queue.push(work.tally, [counters, 0], { after: [job] }),
    ]);
    controller.abort('stop');
    const reasons = (await Promise.allSettled(dependents)).map(({ reason }) => reason.code ?? reason);
    expect([reasons, counters[0]]).toEqual([
      ['ERR_LIMIT', 'stop', 'ERR_LIMIT', 'plain'].flatMap((reason) => [reason, reason]),
      0,
    ]);
  });

  test("an error shows the caller's stack", async () => {
    const whoAsked = () => open({}).push(endless.createOutput, [1, 1, {}, {}, { limits: { iterations: 9 } }]);
    await expect(whoAsked()).rejects.toMatchObject({ stack: expect.stringContaining('whoAsked') });
  });
});

test('in a flood too, a buffer counts with its real length', async () => {
  const queue = open({ sha1 });
  const lying = (length) => Object.defineProperty(Uint8Array.of(97, 98, 99), 'length', { value: length });
  const jobs = Array.from({ length: 99 }, (_, i) => queue.push(sha1, [lying([3, 1, 900][i % 3])]));
  expect(await Promise.all(jobs)).toEqual(Array(99).fill(hex('abc')));
});

describe.each([
  ['native', sha1],
  ['module', work.echo],
])('managing %s jobs', (_, fn) => {
  const result = (text) => (fn === sha1 ? hex(text) : text);

  test('size is right at once, and pause, priority and onIdle work', async () => {
    const [queue, order] = [open({}, { threads: 1 }), []];
    queue.pause();
    for (const [name, priority] of [
      ['a', 0],
      ['b', 2],
      ['c', 0],
      ['d', 1],
    ])
      queue.push(fn, [name], { priority }).then(() => order.push(name));
    expect([queue.size, queue.running]).toEqual([4, 0]);
    queue.resume();
    expect([queue.size, queue.running]).toEqual([3, 1]);
    await queue.onIdle();
    expect([order.join(''), queue.size, queue.running]).toEqual(['bdac', 0, 0]);
  });

  test('clear rejects what waits', async () => {
    const queue = open({}, { threads: 1 });
    queue.pause();
    const first = queue.push(fn, ['a']);
    const jobs = [first, queue.push(fn, ['b'], { after: [first] })];
    queue.clear();
    expect(queue.size).toBe(0);
    expect((await Promise.allSettled(jobs)).map(({ reason }) => reason.code)).toEqual([
      'ERR_QUEUE_CLEARED',
      'ERR_QUEUE_CLEARED',
    ]);
  });

  test('a flood keeps its arguments, and each job of it can be cleared, aborted or waited for', async () => {
    const [queue, other] = [open({}, { threads: 1 }), open({}, { threads: 1 })];
    const texts = Array.from({ length: 300 }, (_, i) => String(i).repeat(i % 7 ? i % 5 : 400));
    const flood = () => texts.map((text) => queue.push(fn, [text]));
    const jobs = flood();
    await other.push(fn, ['x'], { after: [jobs.at(-1)] });
    expect(await Promise.race([jobs.at(-1), 'pending'])).toBe(result(texts.at(-1)));
    expect(await Promise.all(jobs)).toEqual(texts.map(result));

    queue.pause();
    const [cleared, controller] = [flood(), new AbortController()];
    const aborted = queue.push(fn, ['x'], { signal: controller.signal });
    controller.abort('enough');
    cleared.push(...flood());
    queue.clear();
    await expect(aborted).rejects.toBe('enough');
    const codes = (await Promise.allSettled(cleared)).map(({ reason }) => reason.code);
    expect(codes).toEqual(Array(600).fill('ERR_QUEUE_CLEARED'));
  });

  test.each([1, 3])('threads + 1 jobs in one tick finish on %i', async (threads) => {
    const queue = open({}, { threads, maxQueued: 1 });
    expect(await Promise.all(Array.from({ length: threads + 1 }, () => queue.push(fn, ['x'])))).toEqual(
      Array(threads + 1).fill(result('x')),
    );
  });

  test('producers that wait for room always wake', async () => {
    const [queue, jobs] = [open({}, { threads: 1, maxQueued: 2 }), []];
    const produce = async (pushes) => {
      for (let i = 0; i < 100; i++) {
        await queue.ready();
        if (pushes) jobs.push(queue.push(fn, ['x']));
        expect(queue.size).toBeLessThanOrEqual(2);
      }
    };
    await Promise.all([true, true, false, true].map(produce));
    expect(await Promise.all(jobs)).toHaveLength(300);
    queue.pause();
    const [, , surplus] = [1, 2, 3].map(() => queue.push(fn, ['x']));
    await expect(surplus).rejects.toMatchObject({ code: 'ERR_LIMIT', limit: 'maxQueued' });
    const waiting = queue.ready();
    await Promise.all([queue.deinitAsync(), expect(waiting).rejects.toMatchObject({ code: 'ERR_QUEUE_CLOSED' })]);
  });

  test('deinit finishes what was accepted, twice is harmless, and init may follow', async () => {
    const queue = open({}, { threads: 1 });
    queue.pause();
    const accepted = queue.push(fn, ['a']);
    await Promise.all([
      queue.deinitAsync(),
      queue.deinitAsync(),
      expect(queue.push(fn, ['b'])).rejects.toMatchObject({ code: 'ERR_QUEUE_CLOSED' }),
    ]);
    await queue[Symbol.asyncDispose]();
    queue.resume();
    await queue.init();
    expect([await accepted, await queue.push(fn, ['c'])]).toEqual([result('a'), result('c')]);
  });
});

describe('thread modules', () => {
  test('hooks, parameters and state for each thread', async () => {
    const [queue, ends] = [open(work), shared()];
    await queue.init({ threads: 2, threadStartParams: ['hello'], threadEndParams: [ends] });
    const states = await Promise.all(Array.from({ length: 20 }, () => queue.push('state')));
    expect(new Set(states.map(({ greeting }) => greeting))).toEqual(new Set(['hello']));
    expect(new Set(states.map(({ calls, threadId }) => `${threadId} ${calls}`)).size).toBe(20);
    await queue.deinitAsync();
    expect(ends[0]).toBe(2);
  });

  test('init rejects if a thread cannot start, and so do jobs', async () => {
    await expect(open(work).init({ threadStartParams: ['refuse'] })).rejects.toMatchObject({
      message: 'no start',
      code: 'E_START',
    });
    await expect(open({}).push(threadModule(new URL('./missing.mjs', import.meta.url)).any, [])).rejects.toMatchObject({
      code: 'ERR_MODULE_NOT_FOUND',
    });
  });

  test('values, errors and buffers cross over', async () => {
    const [queue, bytes, changing] = [open(work, { threads: 1 }), Uint8Array.of(1, 2), { a: 1 }];
    const jobs = [
      queue.push(work.add, [1, 2]),
      queue.push(work.later, [-0, 1]),
      queue.push(work.echo, [changing]),
      queue.push(work.doubled, [bytes], { transfer: [bytes.buffer] }),
    ];
    changing.a = 2;
    expect([await Promise.all(jobs), bytes.length]).toEqual([[3, -0, { a: 1 }, Uint8Array.of(2, 4)], 0]);
    const error = await queue.push(work.fail).catch((error) => error);
    expect(error).toBeInstanceOf(RangeError);
    expect(error).toMatchObject({
      message: 'on purpose',
      code: 'E_PURPOSE',
      detail: { a: 1 },
      stack: expect.stringMatching(/work\.mjs.*work-queue\.test/s),
    });
    await expect(queue.push(work.uncloneable)).rejects.toThrow(/could not be cloned/);
    await expect(queue.push(work.echo, [() => {}])).rejects.toThrow(/could not be cloned/);
    await expect(queue.push(work.ehco)).rejects.toThrow(/Did you mean "echo"/);
    expect([...(await queue.push(work.render, [source('dst.r = 1.0;')]))]).toEqual([255, 0, 0, 0, 255, 0, 0, 0]);
  });

  test('generators have back-pressure, leave their thread free, and end cleanly', async () => {
    const [queue, counters] = [open(work, { threads: 1 }), shared()];
    expect(await queue.promisify(work.countTo)(3)).toEqual([0, 1, 2]);
    await expect(collect(queue.push(work.failAfterOne))).rejects.toMatchObject({ code: 'E_PURPOSE' });
    for await (const i of queue.asyncify(work.countTo)(1e9, counters)) {
      expect(await queue.push(work.later, [i, 5])).toBe(i);
      if (i === 3) break;
    }
    await queue.deinitAsync();
    expect([counters[0] < 20, counters[1]]).toEqual([true, 1]);
  });

  test('deinit lets a stream that is being read finish, and closes one that was abandoned', async () => {
    const [queue, counters] = [open(work, { threads: 1 }), shared()];
    await queue.push(work.countTo, [1e9, counters]).next();
    const streams = [queue.push(work.countTo, [50]), queue.push(kernel('').slices, [9, 50, {}, {}, { rows: 1 }])].map(
      collect,
    );
    await queue.deinitAsync();
    expect([(await Promise.all(streams)).map(({ length }) => length), counters[1]]).toEqual([[50, 50], 1]);
  });

  test('a slow job holds up none that was batched behind it', async () => {
    const [queue, gate] = [open(work, { threads: 2 }), shared()];
    const burst = () => Array.from({ length: 500 }, (_, i) => queue.push(work.add, [i, 0]));
    for (let warmUp = 0; warmUp < 5; warmUp++) await Promise.all(burst());
    const [before, slow, after] = [burst(), queue.push(work.block, [gate]), burst()];
    expect(await Promise.all([...before, ...after])).toHaveLength(1000);
    lift(gate);
    await slow;
  });

  test.each(['exit', 'crash'])('a thread that dies by %s loses only its running job', async (way) => {
    const [queue, counters] = [open(work, { threads: 1 }), shared(200)];
    const ends = await Promise.allSettled(
      Array.from({ length: 200 }, (_, i) => (i === 100 ? queue.push(way) : queue.push(work.tally, [counters, i]))),
    );
    expect(ends.flatMap(({ reason }, i) => (reason ? [[i, reason.code]] : []))).toEqual([[100, 'ERR_THREAD_DIED']]);
    expect([...counters]).toEqual(ends.map((_, i) => Number(i !== 100)));
  });

  test('an abort frees a thread that is stuck', async () => {
    const [queue, gate, controller] = [open(work, { threads: 1 }), shared(), new AbortController()];
    const [stuck, next] = [
      queue.promisify(work.block)(gate, { signal: controller.signal }),
      queue.push(work.add, [1, 1]),
    ];
    await expect.poll(() => gate[1], { timeout: 30_000 }).toBe(1);
    controller.abort('enough');
    await expect(stuck).rejects.toBe('enough');
    expect(await next).toBe(2);
  });

  test('parallelFor', async () => {
    const queue = open(work, { threads: 2 });
    expect(await queue.parallelFor(work.add, 1000, { batchSize: 7, args: [5] })).toEqual(
      Array.from({ length: 1000 }, (_, i) => i + 5),
    );
    expect(await queue.parallelFor('add', 0)).toEqual([]);
    await expect(queue.parallelFor(work.fail, 1e9, { batchSize: 1 })).rejects.toThrow('on purpose');
  });
});

test.each([1, 2, 3, 4, 5, 6])('every job settles once under random use, seed %i', async (seed) => {
  const [next, queue, counters] = [random(seed), open({}, { threads: 2 }), shared(1500)];
  const [jobs, controllers, lives] = [[], [], []];
  for (let i = 0; i < counters.length; i++) {
    const controller = new AbortController();
    const after = Array.from(
      { length: jobs.length && next.below(3) },
      () => jobs[Math.max(0, jobs.length - 1 - next.below(9))],
    ).filter(() => next() < 0.5);
    const options = { signal: controller.signal, after: after.map(({ job }) => job), priority: next.below(3) };
    const [fn, args] = next.pick([
      [sha1, ['x']],
      [kernel('').createOutput, [64, 64]],
      [work.tally, [counters, i]],
    ]);
    const job = queue.push(fn, args, options);
    jobs.push({
      job,
      after,
      fn,
      end: job.then(
        () => 'done',
        ({ code, name }) => (typeof code === 'string' ? code : name),
      ),
    });
    controllers.push(controller);
    const roll = next.below(400);
    if (roll < 20) controllers.at(-1 - next.below(Math.min(5, i + 1))).abort();
    else if (roll < 24) queue.pause();
    else if (roll < 44) queue.resume();
    else if (roll < 46) queue.clear();
    else if (roll < 48) lives.push(queue.deinitAsync({ abort: next() < 0.5 }), queue.init());
    else if (roll < 100) await new Promise((resolve) => setTimeout(resolve, next.below(3)));
  }
  await Promise.all([queue.deinitAsync(), ...lives]);
  for (const [i, { end, after, fn }] of jobs.entries()) {
    expect(['done', 'AbortError', 'ERR_QUEUE_CLOSED', 'ERR_QUEUE_CLEARED']).toContain(await end);
    if ((await end) === 'done')
      expect([counters[i], ...(await Promise.all(after.map(({ end }) => end)))]).toEqual([
        Number(fn === work.tally),
        ...after.map(() => 'done'),
      ]);
    expect(counters[i]).toBeLessThanOrEqual(1);
  }
  expect([queue.size, queue.running]).toEqual([0, 0]);
});
