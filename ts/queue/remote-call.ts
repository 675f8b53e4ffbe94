import { throwIfAborted } from '../core/signals.js';
import { stream } from '../core/stream.js';
import { shared } from '../shared-state.js';
import type { Scheduler } from './scheduler.js';
import type { JobSettings } from './task.js';
import { type Action, Verb } from './workers/protocol.js';
import { RemoteGenerator, warn } from './workers/thread.js';

/** How many items a generator may make before they are read. */
const READ_AHEAD = 8;

type Items = AsyncGenerator<unknown, unknown, undefined>;

const generators = shared('generators', () => new WeakSet<object>());
const abandoned = new FinalizationRegistry<() => unknown>((close) => close());

/** Whether a job's value is the generator of a thread module. */
export function isRemoteItems(value: unknown): value is Items {
  return generators.has(value as object);
}

function itemsOf(job: Promise<unknown>): Promise<Items> {
  return job.then((value) => {
    if (isRemoteItems(value)) return value;
    throw new TypeError('The function is not a generator. Await its job instead');
  });
}

/**
 * Whether a function is a generator shows only on its thread, after `push` has returned. So its job is both: a
 * promise, which for a generator gives that generator, and an iterator over it.
 */
const jobOrGenerator = Object.assign(Object.create(Promise.prototype), {
  [Symbol.asyncIterator]() {
    return this;
  },
  next(this: Promise<unknown>) {
    return itemsOf(this).then((items) => items.next());
  },
  return(this: Promise<unknown>, value: unknown) {
    return itemsOf(this).then(
      (items) => items.return(value),
      () => ({ done: true, value }),
    );
  },
  throw(this: Promise<unknown>, error: unknown) {
    return itemsOf(this).then((items) => items.throw(error));
  },
});

export function alsoIterable(job: Promise<unknown>): Promise<unknown> {
  return Object.setPrototypeOf(job, jobOrGenerator);
}

/** Each step is a job for the generator's thread, which is free for other jobs in between. */
function follow(
  scheduler: Scheduler,
  url: string,
  { thread, id }: RemoteGenerator,
  { signals, priority }: JobSettings,
): Items {
  const ask = (action: Action, signals?: JobSettings['signals']) =>
    scheduler.runOnWorker({ signals, priority, isFollowUp: true }, url, (pool, task) =>
      pool.submit(task, action, [id], thread),
    );
  const steps = new Set<ReturnType<typeof ask>>();
  const close = () => {
    abandoned.unregister(steps);
    for (const step of steps) if (step.backend?.withdraw(step)) step.succeed({ done: true });
    return ask(Verb.close).promise.catch((error) => {
      if (!['ERR_THREAD_DIED', 'ERR_QUEUE_CLOSED'].includes(error?.code)) warn('A generator failed to close', error);
    });
  };
  const items = stream({
    ahead: READ_AHEAD,
    close,
    check: () => throwIfAborted(signals),
    step() {
      const task = ask(Verb.next, signals);
      steps.add(task);
      return task.promise.finally(() => steps.delete(task)) as Promise<IteratorResult<unknown, unknown>>;
    },
  });
  generators.add(items);
  abandoned.register(items, close, steps);
  return items;
}

export function callRemote(
  scheduler: Scheduler,
  url: string,
  name: string,
  args: readonly unknown[],
  job: JobSettings,
): Promise<unknown> {
  const task = scheduler.runOnWorker(job, url, (pool, task) => pool.submit(task, name, args));
  task.finish = (value) => (value instanceof RemoteGenerator ? follow(scheduler, url, value, job) : value);
  return alsoIterable(task.promise);
}
