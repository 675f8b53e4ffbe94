import { once } from 'node:events';
import { readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { Queue, QueueEvents } from 'bullmq';
import { Redis } from 'ioredis';
import { loadKernel } from 'pixelbend';
import { RenderQueue, RenderWorker } from 'pixelbend/bullmq';
import { readImage, writeImage } from 'pixelbend/io';
import { expect, onTestFinished, test } from 'vitest';
import {
  background,
  bundled,
  bundledSource,
  cli,
  cliPath,
  expectSame,
  folder,
  noise,
  program,
  source,
} from './support/index.js';

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

async function startRedis(context) {
  const port = await freePort();
  await background(program(context, 'redis-server'), ['--bind', '127.0.0.1', '--port', String(port), '--save', ''], {
    cwd: folder(),
  }).until(/Ready to accept/);
  return { url: `redis://127.0.0.1:${port}`, port };
}

test('with one of two workers killed in the middle of a job, every output equals the local one', async (context) => {
  const [{ url }, cwd] = [await startRedis(context), folder()];
  await writeImage(noise(200, 200), join(cwd, 'a.png'));
  writeFileSync(
    join(cwd, 'slow.pbk'),
    source(
      'dst = sample(src, outCoord()); for (int i = 0; i < 2000; i++) dst.r = fract(sin(dst.r) + t);',
      'parameter float t;',
    ),
  );
  const args = (output) => `run slow.pbk a.png --frames 8 --sweep t=0..1 -o ${output}/f.png`.split(' ');
  const startWorker = () =>
    background(process.execPath, [
      cliPath,
      'worker',
      '--queue',
      url,
      '--root',
      cwd,
      '--stall-timeout',
      '2',
      '--threads',
      '1',
    ]);
  const workers = [startWorker(), startWorker()];
  await Promise.all(workers.map(({ until }) => until(/ready/)));
  const exited = once(background(process.execPath, [cliPath, ...args('remote'), '--queue', url], { cwd }), 'exit');
  const [, job] = await workers[0].until(/job (\d+) started/);
  workers[0].kill('SIGKILL');
  await workers[1].until(new RegExp(`job ${job} completed`));
  expect([(await exited)[0], cli(args('local'), { cwd }).status]).toEqual([0, 0]);
  const files = (name) =>
    readdirSync(join(cwd, name)).map((file) => [file, readFileSync(join(cwd, name, file), 'base64')]);
  expect(files('remote')).toEqual(files('local'));
});

test('bands, stored payloads, and the limits of the shared folder', async (context) => {
  const [{ url, port }, root, outside, src] = [await startRedis(context), folder(), folder(), noise(30, 5)];
  await Promise.all([root, outside].map((path) => writeImage(src, join(path, 'a.png'))));
  symlinkSync(outside, join(root, 'link'));
  const connection = { host: '127.0.0.1', port };
  const [worker, queue, raw, events] = [
    await RenderWorker.start({ url, root }),
    await RenderQueue.connect({ url, root }),
    new Queue('pixelbend', { connection }),
    new QueueEvents('pixelbend', { connection }),
  ];
  onTestFinished(() => Promise.all([worker, queue, raw, events].map((part) => part.close())));
  await events.waitUntilReady();

  for (const bands of [3, 7]) {
    await queue.render(
      { source: bundledSource('box-blur') },
      { inputs: { src: 'a.png' }, outputs: { dst: 'out/b.png' } },
      { bands },
    );
    expectSame(await readImage(join(root, 'out/b.png')), bundled('box-blur').createOutput(30, 5, { src }).dst);
  }
  // Version 1 as it lies in Redis, which every later release has to take.
  const stored = {
    version: 1,
    kernel: btoa(bundledSource('sepia')),
    shot: { inputs: { src: 'a.png' }, outputs: { dst: 'c.png' }, params: { intensity: [0.5] } },
  };
  const submit = async (payload) => (await raw.add('render', payload)).waitUntilFinished(events);
  expect(await submit(stored)).toEqual({ width: 30, height: 5, pixelType: 'u8' });
  // Version 2 likewise.
  const home = folder();
  const dot = join(home, 'dot.png');
  await writeImage({ data: Uint8Array.of(0, 0, 153, 255), width: 1, height: 1 }, dot);
  const files = {
    'k.fs':
      '/*{ "IMPORTED": { "dot": { "PATH": "dot.png" } } }*/\n#include "red.glsl"\nin float green; void main() { gl_FragColor = IMG_THIS_PIXEL(dot) + vec4(RED, green, 0, 0); }',
    'k.vs': 'out float green; void main() { isf_vertShaderInit(); green = 0.4; }',
    'red.glsl': '#define RED 0.2',
  };
  const shot = { size: [1, 1], outputs: { dst: 'out/d.png' } };
  await submit({
    version: 2,
    kernel: btoa(files['k.fs']),
    filename: 'k.fs',
    vertex: btoa(files['k.vs']),
    includes: [{ from: 'k.fs', path: 'red.glsl', name: 'red.glsl', bytes: btoa(files['red.glsl']) }],
    imports: [{ input: 'dot', name: 'dot.png', bytes: readFileSync(dot, 'base64') }],
    shot,
  });
  for (const [name, text] of Object.entries(files)) writeFileSync(join(home, name), text);
  await queue.render(await loadKernel(join(home, 'k.fs')), { ...shot, outputs: { dst: 'out/e.png' } });
  for (const file of ['out/d.png', 'out/e.png'])
    expect([...(await readImage(join(root, file))).data]).toEqual([51, 102, 153, 255]);
  await expect(submit({ ...stored, version: 3 })).rejects.toThrow(/version 3/);
  for (const change of [
    { inputs: { src: join(outside, 'a.png') } },
    { inputs: { src: 'link/a.png' } },
    { outputs: { dst: '../x.png' } },
    { outputs: { dst: 'link/new/x.png' } },
  ]) {
    await expect(submit({ ...stored, shot: { ...stored.shot, ...change } })).rejects.toThrow(
      /outside the shared folder/,
    );
  }
  expect([readdirSync(outside), readdirSync(root)]).toEqual([['a.png'], ['a.png', 'c.png', 'link', 'out']]);
});

test('no wait is endless: not for a missed event, a removed job or a closed queue', async (context) => {
  const [{ url, port }, root] = [await startRedis(context), folder()];
  const [queue, redis] = [await RenderQueue.connect({ url, root }), new Redis(port, '127.0.0.1')];
  const raw = new Queue('pixelbend', { connection: redis });
  onTestFinished(() => raw.close().finally(() => redis.disconnect()));
  const [shot, jobs] = [{ inputs: {}, outputs: { dst: 'a.png' }, size: [2, 2] }, []];
  for (const count of [1, 2, 3]) {
    jobs.push(queue.render({ source: bundledSource('mandelbrot') }, shot).catch((error) => error));
    await expect.poll(() => raw.getWaitingCount()).toBe(count);
  }
  await redis.hset('bull:pixelbend:1', { finishedOn: Date.now(), returnvalue: '{"width":2}' });
  await raw.remove('2');
  expect(await jobs[0]).toBeUndefined();
  expect(await jobs[1]).toMatchObject({ code: 'ERR_REMOTE', message: expect.stringContaining('gone from Redis') });
  await queue.close();
  expect(await jobs[2]).toMatchObject({ code: 'ERR_QUEUE_CLOSED' });
  await expect(RenderQueue.connect({ url, root, name: 'a:b' })).rejects.toThrow(/colon/);
});

test('a Redis that is not there is an error, and no wait', async () => {
  await expect(
    RenderQueue.connect({ url: `redis://127.0.0.1:${await freePort()}`, root: folder() }),
  ).rejects.toMatchObject({ code: 'ERR_REDIS' });
});

test("a job that Redis has lost fails, and takes no other job's receipt", async (context) => {
  const where = { url: (await startRedis(context)).url, root: folder() };
  const [queue, redis] = [await RenderQueue.connect(where), new Redis(where.url)];
  const render = (file) => queue.render({ source: source('') }, { outputs: { dst: file }, size: [4, 4] });
  const lost = render('lost.png').catch((error) => error.code);
  await expect.poll(() => redis.llen('bull:pixelbend:wait')).toBe(1);
  await redis.flushall();
  const [other, worker] = [render('other.png'), await RenderWorker.start(where)];
  expect([await other, await lost, readdirSync(where.root)]).toEqual([undefined, 'ERR_REMOTE', ['other.png']]);
  await Promise.all([queue.close(), worker.close(), redis.quit()]);
});
