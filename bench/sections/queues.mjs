// Empty jobs on two threads: in batches of 2,048, and one at a time.

import { execFileSync } from 'node:child_process';
import { fstat, openSync } from 'node:fs';
import { sha1, threadModule, WorkQueue } from 'pixelbend';
import { bundled } from '../cases.mjs';
import { inNewProcess, median, race } from '../measure.mjs';
import { installNpmPeers } from '../peers/install.mjs';

const [THREADS, BATCH] = [2, 2048];
const MODULE = new URL('./empty.mjs', import.meta.url);

/** The first contender is ours. */
async function measure(contenders) {
  const entries = Object.entries(contenders);
  const batches = entries.map(([name, push]) => [name, () => Promise.all(Array.from({ length: BATCH }, push))]);
  const time = await race(Object.fromEntries(batches), 2000);
  const rows = [];
  for (const [name, push] of entries) {
    const latencies = [];
    while (latencies.length < 5000) {
      const start = performance.now();
      await push();
      latencies.push(1000 * (performance.now() - start));
    }
    rows.push({
      queue: name,
      'jobs/s': (1000 * BATCH) / time[name],
      'one at a time µs': median(latencies),
      'pixelbend over it': time[name] / time[entries[0][0]],
    });
  }
  return rows;
}

/** In a process of its own, since libuv sizes its pool at the start. */
export function queues() {
  installNpmPeers();
  return inNewProcess(import.meta.url, 'measureAll', [], { UV_THREADPOOL_SIZE: String(THREADS) });
}

export async function measureAll() {
  const [file, nothing, module] = [openSync(MODULE), new Uint8Array(0), threadModule(MODULE)];
  const [{ createOutput }, small] = [bundled('sample.pbk'), { id: 7, name: 'seven', sizes: [1, 2, 3] }];
  const queue = new WorkQueue(
    { sha1, empty: module.empty, echo: module.echo, render: createOutput },
    { threads: THREADS },
  );
  await queue.init();
  const peers = (await import('../peers/pools.mjs'))
    .pools(MODULE.href, THREADS)
    .map(({ name, open }) => [name, open()]);
  const native = await measure({
    'pixelbend, native (sha1 of nothing)': () => queue.push(sha1, [nothing]),
    "libuv's pool (fstat)": () => new Promise((resolve) => fstat(file, resolve)),
    'pixelbend, a render of one pixel': () => queue.push(createOutput, [1, 1]),
  });
  const workers = await measure({
    'pixelbend, thread module': () => queue.push(module.empty, []),
    ...Object.fromEntries(peers.map(([name, pool]) => [name, () => pool.run()])),
  });
  const objects = await measure({
    'pixelbend, a small object in and out': () => queue.push(module.echo, [small]),
    ...Object.fromEntries(
      peers
        .filter((_, index) => index % 2)
        .map(([name, pool]) => [`${name}, the same`, () => pool.run(small, { name: 'echo' })]),
    ),
  });
  await Promise.all([queue.deinitAsync(), ...peers.map(([, pool]) => pool.destroy())]);
  return [...native, ...workers, ...objects];
}

export function rustQueues() {
  const lines = execFileSync('cargo', ['bench', '-q', '-p', 'pixelbend-queue', '--bench', 'empty_jobs'], {
    encoding: 'utf8',
  })
    .trim()
    .split('\n');
  return lines
    .map((line) => line.split('\t'))
    .map(([name, time]) => ({ '2,048 empty jobs in Rust': name, µs: Number(time) }));
}
