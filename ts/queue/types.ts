/** Work that a queue has accepted. It is a promise, and other jobs can wait for it. */
export type Job<Result> = Promise<Result>;

/** When and whether a job runs. */
export interface JobOptions {
  /** Cancels the job, which then rejects with `signal.reason`. */
  signal?: AbortSignal | undefined;
  /** Jobs or promises that must succeed first. If one fails, this job rejects alike and does not run. */
  after?: Iterable<PromiseLike<unknown>> | undefined;
  /** A whole number. Higher ones go first, and the default is 0. */
  priority?: number | undefined;
  /** For a function of a thread module: buffers in its arguments to move and not copy. */
  transfer?: readonly ArrayBuffer[] | undefined;
}

/** The size and name of a queue. */
export interface WorkQueueOptions {
  /** By default, one for each core. */
  threads?: number | undefined;
  /** Shown by debuggers and profilers, with a number after it. */
  threadName?: string | undefined;
  /** The most jobs that may wait. One more is refused with `ERR_LIMIT`, so await `ready()` first. */
  maxQueued?: number | undefined;
}

/** How to start a queue's threads. */
export interface InitOptions extends Pick<WorkQueueOptions, 'threads' | 'threadName'> {
  /** The arguments of a thread module's `onThreadStart`. */
  threadStartParams?: readonly unknown[] | undefined;
  /** The arguments of its `onThreadEnd`. */
  threadEndParams?: readonly unknown[] | undefined;
}

/** Any function. */
export type Callable = (...args: never[]) => unknown;

/** The names of the functions in a namespace. */
export type FunctionName<Namespace> = {
  [Name in keyof Namespace]: Namespace[Name] extends Callable ? Name : never;
}[keyof Namespace] &
  string;

/** The function that a name or a function stands for. */
export type Resolved<Namespace, Fn> = Fn extends Callable
  ? Fn
  : Fn extends keyof Namespace
    ? Extract<Namespace[Fn], Callable>
    : never;

/** What `push` gives for a function: an async generator if it is a generator, and else a job. */
export type Pushed<Fn extends Callable> =
  ReturnType<Fn> extends Generator<infer Item, infer Return, never> | AsyncGenerator<infer Item, infer Return, never>
    ? AsyncGenerator<Item, Return, undefined>
    : Job<Awaited<ReturnType<Fn>>>;

/** What a function gives in the end. For a generator, that is all its items. */
export type Settled<Fn extends Callable> =
  Pushed<Fn> extends AsyncGenerator<infer Item, unknown, never> ? Item[] : Awaited<ReturnType<Fn>>;

/** A function that takes the arguments of `Fn`, and job options as or after the last. */
export type Queued<Fn extends Callable, Result> = ((...args: Parameters<Fn>) => Result) &
  ((...args: [...Parameters<Fn>, options: JobOptions]) => Result) &
  (Required<Parameters<Fn>> extends [...infer Leading, infer Last]
    ? NonNullable<Last> extends { signal?: AbortSignal | undefined }
      ? (...args: [...{ [I in keyof Leading]: Leading[I] | undefined }, options: Last & JobOptions]) => Result
      : unknown
    : unknown);
