import { PriorityLine } from './priority-line.js';
import type { Backend, Task } from './task.js';
import type { Action, ThreadSetup } from './worker-protocol.js';
import { type Errand, WorkerThread } from './worker-thread.js';

/** A function that is still running this many milliseconds after its job was aborted loses its thread. */
const GRACE = 500;

function isPrimitive(value: unknown): boolean {
  return value === null || (typeof value !== 'object' && typeof value !== 'function' && typeof value !== 'symbol');
}

/** An errand that has moved its buffers to a thread cannot go to another. */
function isMovable(errand: Errand): boolean {
  return !errand.pinnedTo && !errand.task.terms.transfer;
}

/** The worker threads of one thread module. */
export class WorkerPool implements Backend {
  readonly #url: string;
  readonly #size: number;
  readonly #setup: ThreadSetup;
  readonly #threads = new Set<WorkerThread>();
  /** Every errand whose task has not settled. */
  readonly #errands = new Map<Task, Errand>();
  /** It may hold errands that were cancelled. */
  readonly #line = new PriorityLine<Errand>();
  #spawned = 0;
  #lowestSent = 0;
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
    this.#fill();
    await Promise.all([...this.#threads].map((thread) => thread.started));
  }

  #fill(): void {
    while (this.#threads.size < this.#size && !this.#isStopped) {
      const name = `${this.#setup.threadName}-${this.#spawned++}`;
      this.#threads.add(
        new WorkerThread(this.#url, name, this.#setup, {
          onIdle: () => this.#dispatch(),
          onExit: (...exit) => this.#onExit(...exit),
        }),
      );
    }
  }

  submit(task: Task, action: Action, args: readonly unknown[], pinnedTo?: WorkerThread): void {
    if (pinnedTo?.exitReason) throw pinnedTo.exitReason();
    // A copy now, so that later changes to the arguments do not reach the job.
    const { transfer } = task.terms;
    const copy =
      !transfer && args.every(isPrimitive)
        ? { args: args.slice(), transfer }
        : structuredClone({ args, transfer }, { transfer: [...(transfer ?? [])] });
    if (transfer) task.terms.transfer = copy.transfer;
    this.#fill();
    if (this.#errands.size === 0) for (const thread of this.#threads) thread.keepAlive(true);
    this.#errands.set(task, { task, action, args: copy.args, pinnedTo, sentTo: undefined });
    task.onEnd = this.#onEnd;
    if (task.holds === 0) this.release(task);
  }

  readonly #onEnd = (task: Task): void => {
    this.#errands.delete(task);
    this.#letGoIfIdle();
  };

  #letGoIfIdle(): void {
    if (this.#errands.size > 0 || this.#isStopped) return;
    for (const thread of this.#threads) thread.keepAlive(!thread.isReady);
  }

  release(task: Task): void {
    const errand = this.#errands.get(task);
    if (!errand) return;
    if (task.terms.priority > this.#lowestSent) this.#recall();
    if (errand.pinnedTo) errand.pinnedTo.pinned.push(errand);
    else this.#line.push(errand, task.terms.priority);

    // A lone job goes at once. In a burst, waiting for its end makes for fewer and larger batches.
    if (this.#errands.size <= this.#size) {
      this.#dispatch();
    } else if (!this.#isDispatchDue) {
      this.#isDispatchDue = true;
      queueMicrotask(() => {
        this.#isDispatchDue = false;
        this.#dispatch();
      });
    }
  }

  #putBack(errands: Errand[]): void {
    for (const errand of errands.reverse()) this.#line.unshift(errand, errand.task.terms.priority);
  }

  /** Takes back all that the threads have not begun. */
  #recall(): void {
    for (const thread of this.#threads) this.#putBack(thread.revoke(isMovable));
    this.#lowestSent = Number.POSITIVE_INFINITY;
  }

  #dispatch(): void {
    // Sending to one thread can leave work that an idle one, already passed, should take.
    for (let hasSent = true; hasSent; ) {
      hasSent = false;
      for (const thread of this.#threads) {
        if (!thread.isIdle) continue;
        if (!this.#isPaused) this.#steal(thread);
        const batch = this.#nextBatch(thread);
        if (batch.length > 0) thread.send(batch);
        hasSent ||= batch.length > 0;
      }
    }
    this.#letGoIfIdle();
  }

  /** Takes what waits behind a slow job. With nothing else to do, it takes half of another thread's batch. */
  #steal(thief: WorkerThread): void {
    for (const victim of this.#threads) {
      if (victim === thief || victim.isIdle) continue;
      const isStalled = victim.isStalled();
      if (!isStalled && this.#line.length > 0) continue;
      // A thread that has not begun its batch keeps the errand that it will begin with.
      let wanted = isStalled ? victim.unclaimed : Math.floor((victim.unclaimed + Number(victim.isWorking)) / 2);
      if (wanted > 0) this.#putBack(victim.revoke((errand) => isMovable(errand) && wanted-- > 0));
    }
  }

  #nextBatch(thread: WorkerThread): Errand[] {
    const batch = thread.pinned.splice(0, 16).filter(({ task }) => !task.isSettled);
    const share = batch.length + Math.min(thread.appetite - batch.length, Math.ceil(this.#line.length / this.#size));
    while (!this.#isPaused && (batch.length < share || batch.length === 0)) {
      const errand = this.#line.shift();
      if (!errand) break;
      if (errand.task.isSettled) continue;
      if (errand.task.terms.transfer && batch.length > 0) {
        this.#putBack([errand]);
        break;
      }
      this.#lowestSent = Math.min(this.#lowestSent, errand.task.terms.priority);
      batch.push(errand);
    }
    return batch;
  }

  #onExit(thread: WorkerThread, unstarted: Errand[]): void {
    this.#threads.delete(thread);
    this.#putBack(unstarted);
    // One that could not start is not replaced until the next job comes, or this would never end.
    if (thread.isReady && this.#errands.size > 0) this.#fill();
    if (this.#threads.size === 0) for (const task of [...this.#errands.keys()]) task.fail(thread.exitReason?.());
    this.#dispatch();
  }

  withdraw(task: Task): boolean {
    const errand = this.#errands.get(task);
    if (!errand?.sentTo) return true;
    const isRevoked = errand.sentTo.revoke((other) => other === errand).length > 0;
    if (isRevoked) queueMicrotask(() => this.#dispatch());
    return isRevoked;
  }

  cancel(task: Task): void {
    const errand = this.#errands.get(task);
    if (!this.withdraw(task)) setTimeout(() => errand?.sentTo?.terminateIfOn(errand), GRACE).unref();
    task.fail();
  }

  /** How many jobs have not started. */
  get waiting(): number {
    return [...this.#errands.values()].filter(({ sentTo }) => !sentTo).length;
  }

  setPaused(isPaused: boolean): void {
    this.#isPaused = isPaused;
    if (isPaused) this.#recall();
    this.#dispatch();
  }

  /** Ends the threads. No task may be pending. */
  async stop(): Promise<void> {
    this.#isStopped = true;
    const ends = await Promise.allSettled([...this.#threads].map((thread) => thread.stop()));
    for (const end of ends) if (end.status === 'rejected') throw end.reason;
  }
}
