import { inspect } from 'node:util';
import { MessageChannel, type MessagePort, receiveMessageOnPort, Worker } from 'node:worker_threads';
import { coded, messageOf } from '../../core/errors.js';
import { packageFile } from '../../package.js';
import type { Task } from '../task.js';
import { type Packed, unpack } from './clone.js';
import {
  type Action,
  type Batch,
  DOORBELL,
  type FromWorker,
  HAS_NEWS,
  MOST_IDS,
  type Outcome,
  PACKED,
  SLOTS,
  State,
  stateOf,
  type ThreadSetup,
  Ticket,
  type ToWorker,
  transition,
  type WorkerData,
  wordOf,
} from './protocol.js';

/** A batch that takes longer than this many milliseconds is late, and makes the next one smaller. */
const QUICK_BATCH = 4;

/** A job for a worker thread. */
export interface WorkerJob {
  readonly task: Task;
  readonly action: Action;
  /** Primitives as they are, or else one packed array. */
  args: readonly unknown[];
  readonly isPacked: boolean;
  /** The buffers that go with it. */
  readonly transfer: readonly ArrayBuffer[] | undefined;
  /** For a step of a generator, the thread that holds the generator. */
  readonly pinnedTo: WorkerThread | undefined;
  /** From when it is offered until its outcome is read: where it is, and its id there. Each offer has a new one. */
  thread: WorkerThread | undefined;
  slot: number;
  id: number;
}

/** Whether it can still go to another thread after it was offered to one. */
export const isMovable = (job: WorkerJob): boolean => !job.pinnedTo && !job.transfer;

/** A generator that lives on a thread. */
export class RemoteGenerator {
  readonly thread: WorkerThread;
  readonly id: number;

  constructor(thread: WorkerThread, id: number) {
    this.thread = thread;
    this.id = id;
  }
}

export interface ThreadEvents {
  onIdle(): void;
  /** `unstarted` are the jobs that another thread can still run. */
  onExit(thread: WorkerThread, unstarted: WorkerJob[]): void;
}

/** For an error that no promise can carry. */
export function warn(what: string, error: unknown): void {
  process.emitWarning(`${what}: ${messageOf(error)}`, { code: 'PIXELBEND_THREAD', detail: inspect(error) });
}

/** One worker thread, and the one batch that it has at a time. */
export class WorkerThread {
  readonly started: Promise<void>;
  /** Steps of its generators that wait for it. */
  readonly pinned: WorkerJob[] = [];
  isReady = false;
  /** Why it ended, once it has. */
  exitReason: (() => unknown) | undefined;
  /** How many jobs its next batch should have. */
  appetite = 1;

  readonly #worker: Worker;
  readonly #port: MessagePort;
  readonly #outcomes: MessagePort;
  readonly #exited: Promise<void>;
  readonly #events: ThreadEvents;
  readonly #slots = new Int32Array(new SharedArrayBuffer(4 * (SLOTS + 2)));
  readonly #numbers = new Float64Array(new SharedArrayBuffer(8 * SLOTS));
  readonly #tickets = new Int32Array(new SharedArrayBuffer(8));
  /** The jobs that have a slot, in the order of their slots. */
  readonly #batch = new Set<WorkerJob>();
  #offered = { count: 0, at: 0 };
  #lastId = 0;
  #isEnding = false;
  #onStarted = () => {};
  /** What `onThreadStart` or `onThreadEnd` threw. */
  #failure: Packed<unknown> | undefined;

  constructor(url: string, name: string, { startParams, endParams }: ThreadSetup, events: ThreadEvents) {
    const [control, outcomes] = [new MessageChannel(), new MessageChannel()];
    const shared = { slots: this.#slots, numbers: this.#numbers, port: control.port2, outcomes: outcomes.port2 };
    const workerData: WorkerData = { url, startParams, endParams, tickets: this.#tickets, ...shared };
    // Started from code and not from the file, which Node refuses under an inherited --input-type.
    const main = `import(${JSON.stringify(packageFile('dist/queue/workers/main.js'))})`;
    this.#worker = new Worker(main, { eval: true, name, workerData, transferList: [control.port2, outcomes.port2] });
    this.#events = events;
    this.#outcomes = outcomes.port1;
    this.#port = control.port1.on('message', (message) => this.#receive(message));
    this.#port.unref();

    let crash: { cause: unknown } | undefined;
    this.#worker.on('error', (cause) => (crash = { cause }));
    this.#exited = new Promise((resolve) =>
      this.#worker.once('exit', (code) => resolve(this.#onExit(name, code, crash))),
    );
    this.started = new Promise((resolve, reject) => {
      this.#onStarted = resolve;
      this.#exited.then(() => reject(this.exitReason?.()));
    });
    this.started.catch(() => {});
  }

  get isIdle(): boolean {
    return this.isReady && !this.#isEnding && this.#batch.size === 0;
  }

  /** The jobs in its batch. */
  get size(): number {
    return this.#batch.size;
  }

  get isLate(): boolean {
    return performance.now() - this.#offered.at > QUICK_BATCH;
  }

  /** How many jobs of its batch are in a state. */
  count(state: number): number {
    let count = 0;
    for (const { slot } of this.#batch) count += Number(stateOf(this.#slots, slot) === state);
    return count;
  }

  keepAlive(isOn: boolean): void {
    if (isOn) this.#worker.ref();
    else this.#worker.unref();
  }

  /** It must be idle. Only the first job may have buffers to move. */
  offer(jobs: WorkerJob[]): void {
    const batch: Batch = [];
    // Ids come round again.
    Atomics.store(this.#tickets, Ticket.aborted, 0);
    for (const job of jobs) {
      job.thread = this;
      job.id = this.#lastId = (this.#lastId + 1) % MOST_IDS;
      job.slot = this.#batch.size;
      this.#batch.add(job);
      Atomics.store(this.#slots, job.slot, wordOf(job.id, State.offered));
      batch.push(job.id, job.action, job.isPacked ? PACKED : job.args.length);
      for (const argument of job.args) batch.push(argument);
    }
    this.#offered = { count: jobs.length, at: performance.now() };
    this.#post(batch, jobs[0]?.transfer);
  }

  #post(message: ToWorker, transfer?: readonly ArrayBuffer[]): void {
    this.#port.postMessage(message, transfer);
    Atomics.store(this.#slots, DOORBELL, 1);
    Atomics.notify(this.#slots, DOORBELL);
  }

  /** Takes a job back, and tells whether that was in time. */
  recall(job: WorkerJob): boolean {
    return transition(this.#slots, job.slot, job.id, State.offered, State.recalled) && this.#remove(job);
  }

  /** Takes back up to `most` movable jobs, from the last. Gives them in order. */
  recallMovable(most = SLOTS): WorkerJob[] {
    return [...this.#batch]
      .reverse()
      .filter((job) => most > 0 && isMovable(job) && this.recall(job) && most--)
      .reverse();
  }

  /** Stops the sync render that a job is in, and any that it starts later. */
  interrupt(job: WorkerJob): void {
    if (stateOf(this.#slots, job.slot) === State.running) Atomics.store(this.#tickets, Ticket.aborted, job.id + 1);
  }

  /** Ends the thread by force if it is still running a job. */
  doom(job: WorkerJob): void {
    if (transition(this.#slots, job.slot, job.id, State.running, State.doomed)) this.terminate();
  }

  terminate(): void {
    this.#isEnding = true;
    this.#worker.terminate();
  }

  #remove(job: WorkerJob): boolean {
    job.thread = undefined;
    return this.#batch.delete(job);
  }

  /** Settles the jobs that have returned. */
  #collect(): void {
    Atomics.store(this.#slots, HAS_NEWS, 0);
    for (const job of this.#batch) {
      const state = stateOf(this.#slots, job.slot);
      if (state < State.gaveNothing) return;
      if (this.#batch.size === 1) this.appetite = this.#nextAppetite();
      this.#remove(job);
      if (state === State.posted) this.#deliver(job);
      else job.task.succeed(state === State.gaveNumber ? this.#numbers[job.slot] : undefined);
    }
  }

  #nextAppetite(): number {
    return this.isLate
      ? Math.ceil(this.appetite / 4)
      : Math.min(SLOTS, Math.max(this.appetite, 4 * this.#offered.count));
  }

  #deliver({ task, id: own }: WorkerJob): void {
    try {
      const [id, kind, payload] = (receiveMessageOnPort(this.#outcomes) as { message: Outcome }).message;
      if (id !== own) throw new Error(`it is that of job ${id}, and not of job ${own}`);
      if (kind === 'error') task.fail(unpack(payload));
      else task.succeed(kind === 'generator' ? new RemoteGenerator(this, id) : unpack(payload));
    } catch (cause) {
      task.fail(
        coded(new Error(`The job's result could not be read: ${messageOf(cause)}`, { cause }), 'ERR_UNREADABLE_RESULT'),
      );
    }
  }

  #receive(message: FromWorker): void {
    if (message === 'news') {
      this.#collect();
    } else if (message === 'started') {
      this.isReady = true;
      this.#onStarted();
    } else {
      this.#failure = message.failed;
    }
    if (this.isIdle) this.#events.onIdle();
  }

  #onExit(name: string, exitCode: number, crash: { cause: unknown } | undefined): void {
    const wasAsked = this.#isEnding;
    const why = crash ? `died: ${messageOf(crash.cause)}` : `exited with code ${exitCode}`;
    this.#isEnding = true;
    this.exitReason = () =>
      this.#failure && !this.isReady
        ? unpack(structuredClone(this.#failure))
        : coded(new Error(`The job's thread ${why}`, crash), 'ERR_THREAD_DIED', { exitCode });
    for (let left = receiveMessageOnPort(this.#port); left; left = receiveMessageOnPort(this.#port))
      this.#receive(left.message);
    this.#collect();
    this.#port.close();
    this.#outcomes.close();

    const unstarted = this.recallMovable();
    const lost = [...this.#batch, ...this.pinned.splice(0)].filter(({ task }) => !task.isSettled);
    for (const job of this.#batch) this.#remove(job);
    for (const { task } of lost) task.fail(this.exitReason());
    if (this.isReady && lost.length === 0 && (crash || !wasAsked))
      warn(`The thread ${name} ended between jobs`, crash ? crash.cause : `it ${why}`);
    this.#events.onExit(this, unstarted);
  }

  /** Runs `onThreadEnd`, and ends the thread. */
  async stop(): Promise<void> {
    this.#isEnding = true;
    this.keepAlive(true);
    this.#post('end');
    await this.#exited;
    if (this.#failure && this.isReady) throw unpack(this.#failure);
  }
}
