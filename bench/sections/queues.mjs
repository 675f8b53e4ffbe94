// Empty jobs on two threads: in batches of 2,048, and one at a time.

import { execFileSync } from 'node:child_process';
import { fstat, openSync } from 'node:fs';
import { sha1, threadModule, WorkQueue } from 'pixelbend';
import { inNewProcess, median, race } from '../measure.mjs';

const [THREADS, BATCH] = [2, 2048];
const MODULE = new URL('./empty.mjs', import.meta.url);

async function measure(name, push) {
  const { batch } = await race({ batch: () => Promise.all(Array.from({ length: BATCH }, push)) }, 1500);
  const latencies = [];
  while (latencies.length < 5000) {
    const start = performance.now();
    await push();
    latencies.push(1000 * (performance.now() - start));
  }
  return { queue: name, 'jobs/s': (1000 * BATCH) / batch, 'one at a time µs': median(latencies) };
}

/** In a process of its own, since libuv sizes its pool at the start. */
export const queues = () => inNewProcess(import.meta.url, 'measureAll', [], { UV_THREADPOOL_SIZE: String(THREADS) });

export async function measureAll() {
  const [file, nothing, module] = [openSync(MODULE), new Uint8Array(0), threadModule(MODULE)];
  const queue = new WorkQueue({ sha1, empty: module.empty }, { threads: THREADS });
  await queue.init();
  const native = [
    await measure('pixelbend, native (sha1 of nothing)', () => queue.push(sha1, [nothing])),
    await measure("libuv's pool (fstat)", () => new Promise((resolve) => fstat(file, resolve))),
  ];
  const workers = [await measure('pixelbend, thread module', () => queue.push(module.empty, []))];
  await queue.deinitAsync();
  for (const { name, open } of (await import('../peers/pools.mjs')).pools(MODULE.href, THREADS)) {
    const pool = open();
    workers.push(await measure(name, () => pool.run()));
    await pool.destroy();
  }
  return [native, workers].flatMap((rows) =>
    rows.map((row) => ({ ...row, 'pixelbend over it': rows[0]['jobs/s'] / row['jobs/s'] })),
  );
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
