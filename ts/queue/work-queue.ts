import { count as checkCount, isObject, optionsOf, record } from '../core/check.js';
import { aborted, coded, show, unknownName, wrongType, wrongValue } from '../core/errors.js';
import { failedStream } from '../core/stream.js';
import { combine, parallelFor } from './combine.js';
import { type Operation, operationOf } from './operation.js';
import { alsoIterable, isRemoteItems } from './remote-call.js';
import { checkThreads, queueClosed, Scheduler } from './scheduler.js';
import { checkTerms } from './task.js';
import { urlOf } from './thread-module.js';
import type {
  Callable,
  FunctionName,
  InitOptions,
  Job,
  JobOptions,
  Pushed,
  Queued,
  Resolved,
  Settled,
  WorkQueueOptions,
} from './types.js';
import { pack } from './workers/clone.js';

function requireOperation(fn: unknown, label: string): Operation {
  const operation = operationOf(fn);
  if (operation) return operation;
  if (typeof fn !== 'function') throw wrongType(label, 'a native operation or a function of a threadModule', fn);
  throw wrongValue(
    `${label} is a plain function, which cannot move to another thread. Export it from a module, and use threadModule(url)`,
  );
}

function list(name: string, value: unknown): readonly unknown[] {
  if (!Array.isArray(value)) throw wrongType(name, 'an array', value);
  return value;
}

async function collect(items: AsyncIterable<unknown>): Promise<unknown[]> {
  const all = [];
  for await (const item of items) all.push(item);
  return all;
}

/**
 * Runs the functions of a namespace on threads of its own: kernels and other native operations on rayon threads, and
 * the functions of a `threadModule` on worker threads. It starts on first use, and does not keep an idle process alive.
 *
 * @example
 * const queue = new WorkQueue({ sepia: sepia.createOutput });
 * const { dst } = await queue.push('sepia', [width, height, { src }]);
 */
export class WorkQueue<Namespace extends object> {
  readonly #namespace: Namespace;
  readonly #operations = new Map<string, Operation>();
  readonly #options: WorkQueueOptions;
  #scheduler: Scheduler;
  /** Earlier lives whose threads have not ended. */
  readonly #closing = new Map<Scheduler, Promise<void>>();
  #isStarted = false;
  #isPaused = false;
  readonly #idleWaiters: (() => void)[] = [];
  readonly #roomWaiters: { resolve(): void; reject(error: Error): void }[] = [];
  /** Producers that have been told of room, and have not used it yet. */
  #promisedRoom = 0;

  /** Throws if `namespace` holds anything that cannot run on another thread. */
  constructor(namespace: Namespace, options?: WorkQueueOptions) {
    if (!isObject(namespace)) throw wrongType('namespace', 'an object of functions', namespace);
    for (const [name, fn] of Object.entries(namespace))
      this.#operations.set(name, requireOperation(fn, `namespace.${name}`));
    this.#namespace = namespace;
    this.#options = { ...optionsOf(options, ['threads', 'threadName', 'maxQueued'], 'warn') };
    this.#scheduler = this.#newScheduler({});
  }

  #newScheduler(options: InitOptions): Scheduler {
    const {
      threads = this.#options.threads,
      threadName = this.#options.threadName ?? 'pixelbend',
      threadStartParams = [],
      threadEndParams = [],
    } = options;
    const { maxQueued = Number.POSITIVE_INFINITY } = this.#options;
    if (typeof threadName !== 'string') throw wrongType('threadName', 'a string', threadName);
    const scheduler = new Scheduler({
      threads: checkThreads('threads', threads),
      threadName,
      maxQueued: maxQueued === Number.POSITIVE_INFINITY ? maxQueued : checkCount('maxQueued', maxQueued, 0),
      startParams: structuredClone(pack(list('threadStartParams', threadStartParams))),
      endParams: structuredClone(pack(list('threadEndParams', threadEndParams))),
      onChange: () => this.#wake(),
    });
    scheduler.setPaused(this.#isPaused);
    return scheduler;
  }

  /** Starts the threads now, and resolves once each has run `onThreadStart`. If one throws, the queue is closed. */
  async init(options?: InitOptions): Promise<void> {
    if (this.#isStarted && !this.#scheduler.isClosed) {
      throw coded(new Error('The queue has started already. Call `deinitAsync` first'), 'ERR_QUEUE_STARTED');
    }
    const scheduler = this.#newScheduler(
      optionsOf(options, ['threads', 'threadName', 'threadStartParams', 'threadEndParams'], 'warn'),
    );
    [this.#scheduler, this.#isStarted] = [scheduler, true];
    const urls = new Set([urlOf(this.#namespace), ...[...this.#operations.values()].map(({ remote }) => remote?.url)]);
    try {
      if ([...this.#operations.values()].some(({ remote }) => !remote)) scheduler.nativePool();
      await Promise.all([...urls].map((url) => url && scheduler.workerPool(url).start()));
    } catch (error) {
      await this.#close(scheduler, () => error).catch(() => {});
      throw error;
    }
  }

  /**
   * Refuses new jobs, finishes those that were accepted, runs `onThreadEnd` and ends the threads.
   * With `abort`, the accepted jobs are cancelled and reject with `ERR_QUEUE_CLOSED`.
   */
  async deinitAsync(options?: { abort?: boolean | undefined }): Promise<void> {
    const cancelWith = options?.abort
      ? () => aborted('The queue was closed before the job ended', 'ERR_QUEUE_CLOSED')
      : undefined;
    const lives = new Set([...this.#closing.keys(), ...(this.#scheduler.isClosed ? [] : [this.#scheduler])]);
    await Promise.all([...lives].map((scheduler) => this.#close(scheduler, cancelWith)));
  }

  #close(scheduler: Scheduler, cancelWith?: () => unknown): Promise<void> {
    const closed = scheduler.close(cancelWith).finally(() => this.#closing.delete(scheduler));
    this.#closing.set(scheduler, closed);
    this.#wake();
    return closed;
  }

  /** The same as `deinitAsync()`, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.deinitAsync();
  }

  #resolve(fn: unknown): Operation {
    if (typeof fn !== 'string')
      return operationOf(fn) ?? requireOperation(fn, typeof fn === 'function' && fn.name ? show(fn.name) : 'fn');
    const operation =
      this.#operations.get(fn) ?? (urlOf(this.#namespace) && operationOf(Reflect.get(this.#namespace, fn)));
    if (!operation) throw unknownName('function in the namespace named', fn, this.#operations.keys());
    return operation;
  }

  #start(operation: Operation, args: unknown, options: unknown): unknown {
    this.#isStarted = true;
    if (this.#promisedRoom > 0) this.#promisedRoom--;
    try {
      return operation.start(this.#scheduler, list('args', args), checkTerms(options));
    } catch (error) {
      return operation.isStream ? failedStream(error) : alsoIterable(Promise.reject(error));
    }
  }

  /** Runs a function, or the one of this name. It gives a job, or for a generator function an async generator. */
  push<Fn extends Callable | FunctionName<Namespace>>(
    fn: Fn,
    ...rest: PushArguments<Resolved<Namespace, Fn>>
  ): Pushed<Resolved<Namespace, Fn>>;
  push(fn: unknown, args: unknown = [], options?: unknown): unknown {
    try {
      return this.#start(this.#resolve(fn), args, options);
    } catch (error) {
      return alsoIterable(Promise.reject(error));
    }
  }

  /** Makes a function that pushes `fn`. It gives a job, or for a generator function an async generator. */
  asyncify<Fn extends Callable | FunctionName<Namespace>>(
    fn: Fn,
  ): Queued<Resolved<Namespace, Fn>, Pushed<Resolved<Namespace, Fn>>>;
  asyncify(fn: unknown): unknown {
    const operation = this.#resolve(fn);
    return (...args: unknown[]) => this.#start(operation, ...operation.split(args));
  }

  /** Makes a function that pushes `fn` and always gives a promise. For a generator, that is of all its items. */
  promisify<Fn extends Callable | FunctionName<Namespace>>(
    fn: Fn,
  ): Queued<Resolved<Namespace, Fn>, Job<Settled<Resolved<Namespace, Fn>>>>;
  promisify(fn: unknown): unknown {
    const operation = this.#resolve(fn);
    return (...args: unknown[]) => {
      const started = this.#start(operation, ...operation.split(args));
      if (operation.isStream) return collect(started as AsyncIterable<unknown>);
      return operation.remote
        ? (started as Job<unknown>).then((value) => (isRemoteItems(value) ? collect(value) : value))
        : started;
    };
  }

  /** One job that ends when all of `jobs` have. It gives their results, or rejects as the first that failed. */
  combine<const Jobs extends readonly PromiseLike<unknown>[]>(
    jobs: Jobs,
  ): Job<{ -readonly [I in keyof Jobs]: Awaited<Jobs[I]> }>;
  combine(jobs: unknown): unknown {
    return combine(jobs);
  }

  /** Calls `fn(index, ...args)` for each index below `count`, `batchSize` of them to a job. It gives the results in order. */
  parallelFor<Fn extends Callable | FunctionName<Namespace>>(
    fn: Fn,
    count: number,
    options?: ParallelForOptions<Resolved<Namespace, Fn>>,
  ): Job<Awaited<ReturnType<Resolved<Namespace, Fn>>>[]>;
  async parallelFor(fn: unknown, count: unknown, options?: unknown): Promise<unknown> {
    const [operation, total] = [this.#resolve(fn), checkCount('count', count, 0)];
    const { batchSize = Math.ceil((total + 1) / (16 * this.#scheduler.configuration.threads)), args = [] } = record(
      'options',
      options,
    );
    this.#isStarted = true;
    return parallelFor(
      this.#scheduler,
      { operation, count: total, batchSize: checkCount('batchSize', batchSize), args: list('args', args) },
      checkTerms(options),
    );
  }

  #total(count: (scheduler: Scheduler) => number): number {
    return [...new Set([this.#scheduler, ...this.#closing.keys()])].reduce(
      (sum, scheduler) => sum + count(scheduler),
      0,
    );
  }

  /** How many jobs wait: for a thread, for a prerequisite or for `resume`. */
  get size(): number {
    return this.#total((scheduler) => scheduler.pending - scheduler.running);
  }

  /** How many jobs have a thread. Together with `size`, that is all that have not settled. */
  get running(): number {
    return this.#total((scheduler) => scheduler.running);
  }

  /** Starts no more jobs until `resume`. Those under way go on. */
  pause(): void {
    this.#isPaused = true;
    if (!this.#scheduler.isClosed) this.#scheduler.setPaused(true);
  }

  /** Undoes `pause`. */
  resume(): void {
    this.#isPaused = false;
    this.#scheduler.setPaused(false);
    this.#wake();
  }

  /** Removes the jobs that wait. They reject with `ERR_QUEUE_CLEARED`, which nothing has to handle. */
  clear(): void {
    this.#scheduler.clear();
  }

  /** Resolves when no job waits or runs. */
  onIdle(): Promise<void> {
    return new Promise((resolve) => {
      this.#idleWaiters.push(resolve);
      this.#wake();
    });
  }

  /** Resolves when `maxQueued` leaves room for one more job. Producers get their turns in order. */
  ready(): Promise<void> {
    return new Promise((resolve, reject) => {
      this.#roomWaiters.push({ resolve, reject });
      this.#wake();
    });
  }

  #wake(): void {
    if (this.#idleWaiters.length > 0 && this.#scheduler.pending === 0 && this.#total(({ pending }) => pending) === 0) {
      for (const resolve of this.#idleWaiters.splice(0)) resolve();
    }
    if (this.#roomWaiters.length === 0) return;
    if (this.#scheduler.isClosed) for (const { reject } of this.#roomWaiters.splice(0)) reject(queueClosed());
    for (const { resolve } of this.#roomWaiters.splice(0, Math.max(0, this.#scheduler.room - this.#promisedRoom))) {
      resolve();
      // A producer that does not push within the turn must not keep its place from the others.
      if (this.#promisedRoom++ === 0) this.#expirePromises();
    }
  }

  #expirePromises(): void {
    setImmediate(() => {
      this.#promisedRoom = 0;
      this.#wake();
    });
  }
}

type PushArguments<Fn extends Callable> =
  [] extends Parameters<Fn>
    ? [args?: Parameters<Fn>, options?: JobOptions]
    : [args: Parameters<Fn>, options?: JobOptions];

interface ParallelForOptions<Fn extends Callable> extends Omit<JobOptions, 'transfer'> {
  /** Indices in each job. By default, enough for sixteen jobs a thread. */
  batchSize?: number | undefined;
  /** What follows the index in each call. */
  args?: Parameters<Fn> extends [unknown?, ...infer Rest] ? Rest : never;
}
