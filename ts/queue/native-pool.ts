import { type Addon, addon, errorOf, native, reportMismatches } from '../native.js';
import { shared } from '../shared-state.js';
import { JobBatch, type Packet } from './job-batch.js';
import type { Backend, Task } from './task.js';

/** The kinds of event: see `Kind` in `crates/node`. */
const [PROGRESS, DONE, GAVE] = [0, 1, 2];

/** With this many jobs under way, no thread waits for the next, and so it may go in a batch. */
const FLOOD = 32;
const MOST_SPARE_IDS = 2 ** 16;

/** Every task that the addon knows of, by its number. While there is one, the process stays alive. */
const tasks = shared('tasks', (): (Task | undefined)[] => []);
const freeIds = shared('free ids', (): number[] => []);
const batch = shared('batch', () => new JobBatch());
let opened: Addon.Bridge | undefined;

/** A queue that is dropped without being closed loses its threads. No job can be pending, since that would hold it. */
const forgotten = new FinalizationRegistry<number>((queue) => addon.stopQueue(queue));

/** This thread's way to the addon's jobs, all of which it then knows of. */
export function bridge(): Addon.Bridge {
  batch.send();
  opened ??= shared('bridge', () => new addon.Bridge(deliver));
  return opened;
}

/** Settles the tasks that have ended. */
function deliver(): void {
  const { entries, text, faults } = bridge().collect();
  reportMismatches();
  const numbers = new DataView(entries.buffer, entries.byteOffset, entries.length);
  for (let at = 0, read = 0, fault = 0; at < entries.length; at += 24) {
    const [id, kind, number] = [
      numbers.getFloat64(at, true),
      numbers.getFloat64(at + 8, true),
      numbers.getFloat64(at + 16, true),
    ];
    const task = tasks[id] as Task;
    if (kind === PROGRESS) {
      task.onProgress?.(number);
      continue;
    }
    tasks[id] = undefined;
    freeIds.push(id);
    if (kind === DONE) task.succeed(undefined);
    else if (kind === GAVE) task.succeed(text.slice(read, read + number));
    else task.fail(errorOf(faults[fault++] as Addon.Fault));
    read += number;
  }
  if (freeIds.length < tasks.length) return;
  if (tasks.length > MOST_SPARE_IDS) tasks.length = freeIds.length = 0;
  bridge().keepAlive(false);
}

/** Hands one job to the addon. */
export type Submit = (queue: number, id: number, scheduling: Addon.Scheduling | undefined) => void;

/** Rayon threads. */
export class NativePool implements Backend {
  #queue: number | undefined;

  constructor(threads: number, name: string) {
    this.#queue = native(() => addon.startQueue(bridge(), threads, name));
    forgotten.register(this, this.#queue, this);
  }

  /** Copies the inputs, with the help of the threads that are idle. */
  openCall(args: Addon.Arguments): Addon.Call {
    return native(() => addon.Call.of(this.#queue as number, args));
  }

  /** `after` lists the prerequisites that the addon can wait for by itself. `packet` is the same job as `submit`'s. */
  submit(task: Task, after: number[] | undefined, submit: Submit, packet?: Packet): void {
    const { priority } = task.job;
    const scheduling =
      after || priority !== 0 || task.holds > 0 ? { priority, after: after ?? [], isHeld: task.holds > 0 } : undefined;
    task.id = freeIds.at(-1) ?? tasks.length;
    const queue = this.#queue as number;
    if (!(packet && !scheduling && tasks.length - freeIds.length >= FLOOD && batch.add(queue, task.id, packet))) {
      batch.send();
      native(() => submit(queue, task.id, scheduling));
    }
    if (freeIds.length === tasks.length) bridge().keepAlive(true);
    freeIds.pop();
    tasks[task.id] = task;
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
    batch.send();
    return this.#queue === undefined ? 0 : addon.waitingIn(this.#queue);
  }

  setPaused(isPaused: boolean): void {
    batch.send();
    if (this.#queue !== undefined) addon.pauseQueue(this.#queue, isPaused);
  }

  /** Joins the threads, which must be idle. */
  stop(): void {
    forgotten.unregister(this);
    if (this.#queue !== undefined) addon.stopQueue(this.#queue);
    this.#queue = undefined;
  }
}
