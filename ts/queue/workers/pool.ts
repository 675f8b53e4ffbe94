import type { Backend, Task } from '../task.js';
import { pack } from './clone.js';
import { PriorityLine } from './priority-line.js';
import { type Action, State, type ThreadSetup } from './protocol.js';
import { isMovable, type WorkerJob, WorkerThread, warn } from './thread.js';

/** A function that is still running this many milliseconds after its job was aborted loses its thread. */
const GRACE = 500;
/** The most steps of generators in one batch, so that other jobs get their turn. */
const MOST_STEPS = 16;

function isPrimitive(value: unknown): boolean {
  return value === null || (typeof value !== 'object' && typeof value !== 'function' && typeof value !== 'symbol');
}

/** The worker threads of one thread module, and the jobs that wait for them. */
export class WorkerPool implements Backend {
  readonly #url: string;
  readonly #size: number;
  readonly #setup: ThreadSetup;
  readonly #threads = new Set<WorkerThread>();
  /** Every job that has not settled. */
  readonly #jobs = new Map<Task, WorkerJob>();
  /** It may hold jobs that have settled, which are skipped. */
  #line = new PriorityLine<WorkerJob>();
  #spawned = 0;
  /** No job that is offered has a lower priority. */
  #lowestOffered = Number.POSITIVE_INFINITY;
  /** Whether `start` will tell of a thread that cannot start. */
  #isStarting = false;
  #isPaused = false;
  #isStopped = false;
  #isDispatchDue = false;

  constructor(url: string, size: number, setup: ThreadSetup) {
    this.#url = url;
    this.#size = size;
    this.#setup = setup;
  }

  /** Resolves when every thread has run `onThreadStart`. */
  async start(): Promise<void> {
    this.#isStarting = true;
    this.#fill();
    await Promise.all([...this.#threads].map((thread) => thread.started));
    this.#isStarting = false;
  }

  #fill(): void {
    while (this.#threads.size < this.#size && !this.#isStopped) {
      const events = { onIdle: this.#dispatch, onExit: this.#onExit };
      this.#threads.add(
        new WorkerThread(this.#url, `${this.#setup.threadName}-${this.#spawned++}`, this.#setup, events),
      );
    }
  }

  submit(task: Task, action: Action, given: readonly unknown[], pinnedTo?: WorkerThread): void {
    if (pinnedTo?.exitReason) throw pinnedTo.exitReason();
    // A copy now, so that later changes to the arguments do not reach the job.
    let [args, transfer] = [[...given], task.job.transfer];
    const isPacked = transfer !== undefined || !args.every(isPrimitive);
    if (isPacked) [args, transfer] = structuredClone([[pack(args)], transfer], { transfer: [...(transfer ?? [])] });
    this.#fill();
    if (this.#jobs.size === 0) for (const thread of this.#threads) thread.keepAlive(true);
    task.onEnd = this.#onEnd;
    this.#jobs.set(task, { task, action, args, isPacked, transfer, pinnedTo, thread: undefined, slot: 0, id: 0 });
    if (task.holds === 0) this.release(task);
  }

  readonly #onEnd = (task: Task): void => {
    (this.#jobs.get(task) as WorkerJob).args = [];
    this.#jobs.delete(task);
    this.#rest();
  };

  /** With no job, only a thread that is starting keeps the process alive. */
  #rest(): void {
    if (this.#jobs.size > 0 || this.#isStopped) return;
    if (this.#line.length > 0) this.#line = new PriorityLine();
    for (const thread of this.#threads) thread.keepAlive(!thread.isReady);
  }

  release(task: Task): void {
    const job = this.#jobs.get(task);
    if (!job) return;
    if (task.job.priority > this.#lowestOffered) this.#recallAll();
    if (job.pinnedTo) job.pinnedTo.pinned.push(job);
    else this.#line.push(job, task.job.priority);
    // A lone job goes at once. In a burst, waiting for its end makes for fewer and larger batches.
    if (this.#jobs.size <= this.#size) this.#dispatch();
    else this.#dispatchSoon();
  }

  #putBack(jobs: WorkerJob[]): void {
    for (const job of jobs.reverse()) this.#line.unshift(job, job.task.job.priority);
  }

  #recallAll(): void {
    for (const thread of this.#threads) this.#putBack(thread.recallMovable());
    this.#lowestOffered = Number.POSITIVE_INFINITY;
  }

  #dispatchSoon(): void {
    if (!this.#isDispatchDue) queueMicrotask(this.#dispatch);
    this.#isDispatchDue = true;
  }

  readonly #dispatch = (): void => {
    this.#isDispatchDue = false;
    // An offer to one thread can leave work that an idle one, already passed, should take.
    for (let hasOffered = true; hasOffered; ) {
      hasOffered = false;
      for (const thread of this.#threads) {
        if (!thread.isIdle) continue;
        if (!this.#isPaused) this.#steal();
        const batch = this.#nextBatch(thread);
        if (batch.length > 0) this.#offer(thread, batch);
        hasOffered ||= batch.length > 0;
      }
    }
    this.#rest();
  };

  /** Takes back what waits in a late batch. With nothing else to do, it takes half of any. */
  #steal(): void {
    for (const victim of this.#threads) {
      if (victim.isIdle || (this.#line.length > 0 && !victim.isLate)) continue;
      const [offered, running] = [victim.count(State.offered), victim.count(State.running)];
      // A thread that has not begun its batch keeps the job that it will begin with.
      const share = victim.isLate ? offered + running - 1 : Math.floor((offered + running) / 2);
      if (share > 0) this.#putBack(victim.recallMovable(share));
    }
  }

  #nextBatch(thread: WorkerThread): WorkerJob[] {
    const batch: WorkerJob[] = [];
    while (thread.pinned.length > 0 && batch.length < MOST_STEPS) {
      const step = thread.pinned.shift() as WorkerJob;
      if (!step.task.isSettled) batch.push(step);
    }
    const share = Math.min(thread.appetite, batch.length + Math.ceil(this.#line.length / this.#size));
    while (!this.#isPaused && batch.length < share && this.#line.length > 0) {
      const job = this.#line.shift() as WorkerJob;
      if (job.task.isSettled) continue;
      if (job.transfer && batch.length > 0) {
        this.#putBack([job]);
        break;
      }
      this.#lowestOffered = Math.min(this.#lowestOffered, job.task.job.priority);
      batch.push(job);
    }
    return batch;
  }

  /** Arguments that were cloned at their push can still be too deep for the stack that is left here. */
  #offer(thread: WorkerThread, batch: WorkerJob[]): void {
    try {
      thread.offer(batch);
    } catch (error) {
      const [first, ...others] = batch.filter((job) => thread.recall(job));
      if (others.length === 0) {
        first?.task.fail(error);
        return;
      }
      thread.pinned.unshift(...others.filter(({ pinnedTo }) => pinnedTo));
      this.#putBack(others.filter(isMovable));
      thread.appetite = 1;
      this.#offer(thread, [first as WorkerJob]);
    }
  }

  readonly #onExit = (thread: WorkerThread, unstarted: WorkerJob[]): void => {
    this.#threads.delete(thread);
    this.#putBack(unstarted);
    // One that could not start is not replaced until the next job comes, or this would never end.
    if (thread.isReady && this.#jobs.size > 0) this.#fill();
    if (this.#threads.size === 0) for (const { task } of [...this.#jobs.values()]) task.fail(thread.exitReason?.());
    else if (!thread.isReady && !this.#isStarting && !this.#isStopped) this.#warnIfOthersStart(thread);
    this.#dispatch();
  };

  /** If none can start, the jobs carry the error. */
  #warnIfOthersStart(thread: WorkerThread): void {
    Promise.any([...this.#threads].map(({ started }) => started)).then(
      () => warn(`A thread of ${this.#url} could not start`, thread.exitReason?.()),
      () => {},
    );
  }

  withdraw(task: Task): boolean {
    const job = this.#jobs.get(task);
    if (!job?.thread) return true;
    this.#dispatchSoon();
    return job.thread.recall(job);
  }

  cancel(task: Task): void {
    const job = this.#jobs.get(task);
    if (job && !this.withdraw(task)) {
      job.thread?.interrupt(job);
      setTimeout(() => job.thread?.doom(job), GRACE).unref();
    }
    task.fail();
  }

  /** How many jobs have not started. */
  get waiting(): number {
    const started = (thread: WorkerThread) => thread.size - thread.count(State.offered);
    return Math.max(
      0,
      [...this.#threads].reduce((left, thread) => left - started(thread), this.#jobs.size),
    );
  }

  setPaused(isPaused: boolean): void {
    this.#isPaused = isPaused;
    if (isPaused) this.#recallAll();
    this.#dispatch();
  }

  /** Gives the threads that are still starting as long as an aborted job gets. */
  abortStart(): void {
    setTimeout(() => {
      for (const thread of this.#threads) if (!thread.isReady) thread.terminate();
    }, GRACE).unref();
  }

  /** Ends the threads. No task may be pending. */
  async stop(): Promise<void> {
    this.#isStopped = true;
    const ends = await Promise.allSettled([...this.#threads].map((thread) => thread.stop()));
    for (const end of ends) if (end.status === 'rejected') throw end.reason;
  }
}
