import type { Operation } from './operation.js';
import type { Scheduler } from './scheduler.js';
import { checkJobs, type JobSettings, Task } from './task.js';
import { pack, unpack } from './workers/clone.js';
import { Verb } from './workers/protocol.js';

/** Waits for all, and then gives their results or the first failure. */
async function all(jobs: readonly PromiseLike<unknown>[]): Promise<unknown[]> {
  return (await Promise.allSettled(jobs)).map((end) => {
    if (end.status === 'rejected') throw end.reason;
    return end.value;
  });
}

export function combine(jobs: unknown): Promise<unknown> {
  const task = new Task({ priority: 0 }, () => {});
  try {
    task.members = checkJobs('jobs', jobs);
    all(task.members).then(
      (results) => task.succeed(results),
      (reason) => task.abort(reason),
    );
  } catch (error) {
    task.abort(error);
  }
  return task.promise;
}

export interface Loop {
  operation: Operation;
  count: number;
  batchSize: number;
  args: readonly unknown[];
}

/** Keeps a few batches in the queue at a time, and starts no more after one has failed. */
export async function parallelFor(
  scheduler: Scheduler,
  { operation, count, batchSize, args }: Loop,
  job: JobSettings,
): Promise<unknown[]> {
  scheduler.admit(job);
  const { remote } = operation;
  const copied = remote ? unpack(structuredClone(pack(args))) : args;
  const batchTerms = { ...job, transfer: undefined, isFollowUp: true };
  const runBatch = (start: number, end: number) =>
    remote
      ? scheduler.runOnWorker(batchTerms, remote.url, (pool, task) =>
          pool.submit(task, Verb.range, [remote.name, start, end, ...copied]),
        ).promise
      : all(
          Array.from({ length: end - start }, async (_, i) =>
            operation.start(scheduler, [start + i, ...copied], batchTerms),
          ),
        );

  const batches: unknown[] = [];
  let next = 0;
  const drive = async () => {
    try {
      for (let batch = next++; batch * batchSize < count; batch = next++) {
        batches[batch] = await runBatch(batch * batchSize, Math.min(count, (batch + 1) * batchSize));
      }
    } finally {
      next = Number.POSITIVE_INFINITY;
    }
  };
  await all([...Array.from({ length: 4 * scheduler.configuration.threads }, drive), ...(job.after ?? [])]);
  return batches.flat();
}
