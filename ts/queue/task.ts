import { integer, isObject, optionalSignal, optionsOf } from '../core/check.js';
import { timedOut, wrongType } from '../core/errors.js';
import { LONGEST_TIMER, type Signals, withSignal } from '../core/signals.js';
import type { Job } from './types.js';

const TASK = Symbol.for('pixelbend task');

/** `parallelFor` keeps its own two among them. */
const JOB_OPTIONS = ['signal', 'after', 'priority', 'transfer', 'args', 'batchSize'];

type Linked = Promise<unknown> & { [TASK]?: Task };

/** {@link JobOptions}, checked. */
export interface JobSettings {
  signals?: Signals | undefined;
  after?: readonly PromiseLike<unknown>[] | undefined;
  priority: number;
  transfer?: readonly ArrayBuffer[] | undefined;
  timeout?: number;
  /** Whether it belongs to work that has been accepted already, and so is never refused. */
  isFollowUp?: boolean;
}

const PLAIN: JobSettings = { priority: 0 };

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return isObject(value) && typeof value.then === 'function';
}

export function checkJobs(name: string, jobs: unknown): PromiseLike<unknown>[] {
  const list = isObject(jobs) && Symbol.iterator in jobs ? [...(jobs as Iterable<unknown>)] : undefined;
  if (!list?.every(isThenable)) throw wrongType(name, 'an array of jobs or promises', jobs);
  return list;
}

export function checkTerms(options: unknown): JobSettings {
  if (options === undefined) return PLAIN;
  const { signal, after, priority = 0, transfer } = optionsOf(options, JOB_OPTIONS, 'warn');
  if (transfer !== undefined && !Array.isArray(transfer))
    throw wrongType('transfer', 'an array of ArrayBuffers', transfer);
  return {
    signals: withSignal(undefined, optionalSignal(signal)),
    after: after === undefined ? undefined : checkJobs('after', after),
    priority: integer('priority', priority, -(2 ** 30), 2 ** 30),
    transfer,
  };
}

/** Where a task runs. */
export interface Backend {
  /** Stops it, and then calls its `fail`. */
  cancel(task: Task): void;
  /** Lets it run: the last of the prerequisites that held it back has succeeded. */
  release(task: Task): void;
  /** Cancels it if it has not started, and tells whether it did. */
  withdraw(task: Task): boolean;
}

/** One listener for each signal, however many tasks share it. */
class SignalWatch extends Set<Task> {
  static readonly all = new WeakMap<AbortSignal, SignalWatch>();

  handleEvent({ target }: Event): void {
    for (const task of [...this]) task.abort((target as AbortSignal).reason);
  }
}

/** A job's promise, and all that can settle it. */
export class Task {
  /** For a native job, its number in the addon. */
  id = 0;
  /** Its neighbours in its scheduler's list. */
  previous: Task | undefined;
  next: Task | undefined;
  readonly promise: Job<unknown>;
  /** Dropped when it settles, with the results of its prerequisites. */
  job: JobSettings;
  backend: Backend | undefined;
  /** Prerequisites that have not succeeded. */
  blockers = 0;
  /** Those of them that only JavaScript knows of. */
  holds = 0;
  isSettled = false;
  /** Once there is one, it is what the promise rejects with, however the work ends. */
  failure: { reason: unknown } | undefined;
  /** Makes the promise's value of the backend's. */
  finish: ((value: unknown) => unknown) | undefined;
  onProgress: ((fraction: number) => void) | undefined;
  /** For the backend's own books. */
  onEnd: ((task: Task) => void) | undefined;
  /** Whom to tell when it has settled. */
  followers: Set<(task: Task) => void> | undefined;
  /** For a job that only combines others, those. */
  members: readonly PromiseLike<unknown>[] | undefined;

  readonly #onSettled: (task: Task) => void;
  #resolve!: (value: unknown) => void;
  #reject!: (reason: unknown) => void;
  #timer: NodeJS.Timeout | undefined;
  #caller: { stack?: string } | undefined;

  static of(job: PromiseLike<unknown>): Task | undefined {
    return (job as Linked)[TASK];
  }

  constructor(job: JobSettings, onSettled: (task: Task) => void) {
    this.job = job;
    this.#onSettled = onSettled;
    const promise: Linked = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
    promise[TASK] = this;
    this.promise = promise;
  }

  /** Notes where the job came from, for the stack of an error that arises elsewhere. */
  rememberCaller(): void {
    this.#caller = {};
    Error.captureStackTrace(this.#caller, this.rememberCaller);
  }

  /** Starts to listen for the signal and the deadline. */
  watch(): void {
    const { signals, timeout = Number.POSITIVE_INFINITY } = this.job;
    if (timeout <= LONGEST_TIMER) this.#timer = setTimeout(() => this.abort(this.#traced(timedOut())), timeout);
    if (!signals) return;
    for (const signal of signals) {
      const watch = SignalWatch.all.get(signal) ?? new SignalWatch();
      if (watch.size === 0) signal.addEventListener('abort', watch);
      SignalWatch.all.set(signal, watch.add(this));
    }
  }

  /** Calls `follower` once it has settled. */
  follow(follower: (task: Task) => void): void {
    this.followers ??= new Set();
    this.followers.add(follower);
  }

  /** The promise rejects with `reason` once the backend has let go. */
  abort(reason: unknown): void {
    if (this.isSettled || this.failure) return;
    this.failure = { reason };
    if (this.backend) this.backend.cancel(this);
    else this.#settle(undefined);
  }

  succeed(value: unknown): void {
    try {
      this.#settle(this.finish && !this.failure ? this.finish(value) : value);
    } catch (error) {
      this.failure ??= { reason: error };
      this.#settle(undefined);
    }
  }

  /** For an error that arose on another thread, or in the queue itself. */
  fail(reason?: unknown): void {
    if (this.isSettled) return;
    this.failure ??= { reason: this.#traced(reason) };
    this.#settle(undefined);
  }

  #traced(error: unknown): unknown {
    const frames = this.#caller?.stack?.split('\n').slice(1).join('\n');
    if (frames && error instanceof Error && !Object.isFrozen(error))
      error.stack = `${error.stack}\n    --- called from ---\n${frames}`;
    return error;
  }

  #settle(value: unknown): void {
    if (this.isSettled) return;
    this.isSettled = true;
    if (this.#timer) clearTimeout(this.#timer);
    for (const signal of this.job.signals ?? []) {
      const watch = SignalWatch.all.get(signal);
      if (watch?.delete(this) && watch.size === 0) signal.removeEventListener('abort', watch);
    }
    if (this.failure) this.#reject(this.failure.reason);
    else this.#resolve(value);
    this.job = PLAIN;
    this.finish = this.onProgress = this.members = this.#caller = this.#timer = undefined;
    this.onEnd?.(this);
    this.#onSettled(this);
    if (this.followers) tell(this);
  }
}

const untold: Task[] = [];

/** Tells a task's followers. A list stands in for recursion, since a failure may run down a chain of any length. */
function tell(settled: Task): void {
  if (untold.push(settled) > 1) return;
  for (const task of untold) {
    for (const follower of task.followers ?? []) follower(task);
    task.followers = undefined;
  }
  untold.length = 0;
}
