import { setImmediate as nextTurn } from 'node:timers/promises';
import { integer } from '../core/check.js';
import { aborted, coded, overLimit } from '../core/errors.js';
import { throwIfAborted } from '../core/signals.js';
import { usableCores } from './cores.js';
import type { Packet } from './job-batch.js';
import { NativePool, type Submit } from './native-pool.js';
import { awaitPrerequisites } from './prerequisites.js';
import { type JobSettings, Task } from './task.js';
import { TaskList } from './task-list.js';
import { WorkerPool } from './workers/pool.js';
import type { ThreadSetup } from './workers/protocol.js';

/** A stack costs more to capture than a small job does to run, so in a flood only the first jobs get one. */
const TRACED_JOBS = 16;

export interface Configuration extends ThreadSetup {
  threads: number;
  maxQueued: number;
  /** Called whenever there may be more room, or nothing left to do. */
  onChange?: () => void;
}

export function checkThreads(name: string, threads: unknown): number {
  return threads === undefined ? usableCores() : integer(name, threads, 1, 1024);
}

export function queueClosed(): Error {
  return coded(new Error('The queue has been closed. Call `init` to start it again'), 'ERR_QUEUE_CLOSED');
}

/** One life of a queue: its threads, which start when first needed, and its unsettled tasks. */
export class Scheduler {
  readonly configuration: Configuration;
  readonly #tasks = new TaskList();
  readonly #workerPools = new Map<string, WorkerPool>();
  #nativePool: NativePool | undefined;
  /** Tasks with a prerequisite that has not succeeded. */
  #blocked = 0;
  #isPaused = false;
  #closing: Promise<void> | undefined;
  #onDrained: (() => void) | undefined;
  /** Whether even the steps of a stream are refused. */
  #isShut = false;

  constructor(configuration: Configuration) {
    this.configuration = configuration;
  }

  /** Tasks that have not settled. */
  get pending(): number {
    return this.#tasks.size;
  }

  /** Counted and not observed, so that it is right as soon as a job is pushed, whenever a thread wakes up. */
  get running(): number {
    const runnable = Math.min(this.configuration.threads, this.pending - this.#blocked);
    if (!this.#isPaused) return runnable;
    const waiting = [this.#nativePool, ...this.#workerPools.values()].reduce(
      (sum, pool) => sum + (pool?.waiting ?? 0),
      0,
    );
    return Math.max(0, Math.min(runnable, this.pending - waiting));
  }

  /** How many more jobs it would take. */
  get room(): number {
    const { maxQueued, threads } = this.configuration;
    return maxQueued + (this.#isPaused ? this.running : threads) - this.pending;
  }

  get isClosed(): boolean {
    return this.#closing !== undefined;
  }

  nativePool(): NativePool {
    if (!this.#nativePool) {
      this.#nativePool = new NativePool(this.configuration.threads, this.configuration.threadName);
      this.#nativePool.setPaused(this.#isPaused);
    }
    return this.#nativePool;
  }

  workerPool(url: string): WorkerPool {
    let pool = this.#workerPools.get(url);
    if (!pool) {
      pool = new WorkerPool(url, this.configuration.threads, this.configuration);
      pool.setPaused(this.#isPaused);
      this.#workerPools.set(url, pool);
    }
    return pool;
  }

  /** Throws unless a job would be accepted now. */
  admit({ signals, isFollowUp }: JobSettings): void {
    throwIfAborted(signals);
    if (isFollowUp ? this.#isShut : this.#closing) throw queueClosed();
    const { maxQueued } = this.configuration;
    if (!isFollowUp && this.pending >= maxQueued && this.room <= 0) {
      throw overLimit(
        'maxQueued',
        `${maxQueued} jobs are waiting already (the \`maxQueued\` limit). Await \`ready()\` before you push`,
      );
    }
  }

  runNative(job: JobSettings, submit: Submit, packet?: Packet): Task {
    return this.#run(job, true, (task, after) => {
      const pool = this.nativePool();
      pool.submit(task, after, submit, packet);
      task.backend = pool;
    });
  }

  runOnWorker(job: JobSettings, url: string, submit: (pool: WorkerPool, task: Task) => void): Task {
    return this.#run(job, false, (task) => {
      const pool = this.workerPool(url);
      submit(pool, task);
      task.backend = pool;
    });
  }

  #run(job: JobSettings, isNative: boolean, start: (task: Task, after: number[] | undefined) => void): Task {
    const task = new Task(job, this.#onSettled);
    try {
      this.admit(job);
      if (this.pending < TRACED_JOBS) task.rememberCaller();
      const after = job.after && awaitPrerequisites(task, job.after, isNative, this.#onUnblocked);
      if (task.isSettled) return task;
      start(task, after);
      this.#tasks.add(task);
      if (task.blockers > 0) this.#blocked++;
      task.watch();
    } catch (error) {
      task.abort(error);
    }
    return task;
  }

  readonly #onUnblocked = (): void => {
    this.#blocked--;
    this.configuration.onChange?.();
  };

  readonly #onSettled = (task: Task): void => {
    if (!this.#tasks.delete(task)) return;
    if (task.blockers > 0) this.#blocked--;
    if (this.pending === 0) this.#onDrained?.();
    this.configuration.onChange?.();
  };

  setPaused(isPaused: boolean): void {
    this.#isPaused = isPaused;
    for (const pool of [this.#nativePool, ...this.#workerPools.values()]) pool?.setPaused(isPaused);
  }

  /** Rejects the jobs that wait. The backends know which have started, and those next in line fill the other threads. */
  clear(): void {
    const [tasks, spared] = [this.#tasks.toArray().reverse(), this.#isPaused ? 0 : this.running];
    const withdraw = (task: Task) => {
      if (task.isSettled || task.job.isFollowUp || !task.backend?.withdraw(task)) return;
      task.promise.catch(() => {});
      task.fail(aborted('The job was cleared from its queue', 'ERR_QUEUE_CLEARED'));
    };
    // From the last in line, so that none is woken by the end of another.
    for (const task of tasks) if (task.blockers > 0) withdraw(task);
    for (const task of tasks.sort((a, b) => a.job.priority - b.job.priority)) if (this.pending > spared) withdraw(task);
  }

  /** Refuses new jobs, finishes or cancels the others, and ends the threads. */
  close(cancelWith?: () => unknown): Promise<void> {
    if (cancelWith) {
      this.#isShut = true;
      for (const task of this.#tasks.toArray()) {
        task.promise.catch(() => {});
        task.abort(cancelWith());
      }
      for (const pool of this.#workerPools.values()) pool.abortStart();
    }
    this.setPaused(false);
    this.#closing ??= this.#windDown();
    return this.#closing;
  }

  async #windDown(): Promise<void> {
    // A stream that is being read asks for more within a turn. One that does not has been abandoned.
    do {
      if (this.pending > 0) await new Promise<void>((resolve) => (this.#onDrained = resolve));
      await nextTurn();
    } while (this.pending > 0);
    this.#isShut = true;
    this.#nativePool?.stop();
    const ends = await Promise.allSettled([...this.#workerPools.values()].map((pool) => pool.stop()));
    for (const end of ends) if (end.status === 'rejected') throw end.reason;
  }
}
