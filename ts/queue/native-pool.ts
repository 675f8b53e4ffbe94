import { type Addon, addon, errorOf, native } from '../native.js';
import type { Backend, Task } from './task.js';

/** Every task that the addon knows of. While there is one, the process stays alive. */
const tasks = new Map<number, Task>();
let opened: Addon.Bridge | undefined;

/** This thread's way to the addon's jobs. */
export function bridge(): Addon.Bridge {
  opened ??= new addon.Bridge(deliver);
  return opened;
}

/** Settles the tasks that have ended. */
export function deliver(): void {
  const batch = bridge().collect();
  for (let i = 0; i < batch.length; i += 2) {
    const task = tasks.get(batch[i] as number);
    const news = batch[i + 1];
    if (!task) continue;
    if (typeof news === 'number') {
      task.onProgress?.(news);
      continue;
    }
    tasks.delete(task.id);
    if (typeof news === 'object') task.fail(task.failure ? undefined : errorOf(news));
    else task.succeed(news);
  }
  if (tasks.size === 0) bridge().keepAlive(false);
}

/** Hands one job to the addon. */
export type Submit = (queue: Addon.Queue, id: number, order: Addon.Order | undefined) => void;

/** Rayon threads. */
export class NativePool implements Backend {
  readonly #queue: Addon.Queue;

  constructor(threads: number, name: string) {
    this.#queue = native(() => addon.Queue.start(bridge(), threads, name));
  }

  /** `after` lists the prerequisites that the addon can wait for by itself. */
  submit(task: Task, after: number[] | undefined, submit: Submit): void {
    const { priority } = task.terms;
    const order =
      after || priority !== 0 || task.holds > 0 ? { priority, after: after ?? [], isHeld: task.holds > 0 } : undefined;
    native(() => submit(this.#queue, task.id, order));
    if (tasks.size === 0) bridge().keepAlive(true);
    tasks.set(task.id, task);
  }

  cancel(task: Task): void {
    bridge().cancel(task.id);
  }

  release(task: Task): void {
    bridge().release(task.id);
  }

  withdraw(task: Task): boolean {
    return bridge().withdraw(task.id);
  }

  /** How many jobs have not started. */
  get waiting(): number {
    return this.#queue.waiting();
  }

  setPaused(isPaused: boolean): void {
    this.#queue.setPaused(isPaused);
  }

  /** Joins the threads, which must be idle. */
  stop(): void {
    this.#queue.stop();
  }
}
