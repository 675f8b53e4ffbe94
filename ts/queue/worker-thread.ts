import { MessageChannel, type MessagePort, receiveMessageOnPort, Worker } from 'node:worker_threads';
import { coded, messageOf } from '../core/errors.js';
import type { Task } from './task.js';
import {
  type Action,
  DOORBELL,
  type FromWorker,
  HAS_NEWS,
  SLOTS,
  Slot,
  type ThreadSetup,
  type ToWorker,
  unpackError,
  type WorkerData,
} from './worker-protocol.js';

/** A batch that takes longer than this many milliseconds makes the next one smaller. */
const QUICK_BATCH = 4;

/** A job for a worker thread. */
export interface Errand {
  task: Task;
  action: Action;
  args: readonly unknown[];
  /** For a step of a generator, the thread that holds the generator. */
  pinnedTo: WorkerThread | undefined;
  /** The thread whose batch it is in. */
  sentTo: WorkerThread | undefined;
}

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
  /** `unstarted` are the errands that another thread can still run. */
  onExit(thread: WorkerThread, unstarted: Errand[]): void;
}

/** One worker thread, and the one batch that it has at a time. */
export class WorkerThread {
  readonly started: Promise<void>;
  /** Steps of its generators that wait for it. */
  readonly pinned: Errand[] = [];
  isReady = false;
  /** Why it ended, once it has. */
  exitReason: (() => unknown) | undefined;
  /** How many errands its next batch should have. */
  appetite = 1;

  readonly #worker: Worker;
  readonly #port: MessagePort;
  readonly #exited: Promise<void>;
  readonly #events: ThreadEvents;
  readonly #states = new Int32Array(new SharedArrayBuffer(4 * (SLOTS + 2)));
  readonly #numbers = new Float64Array(new SharedArrayBuffer(8 * SLOTS));
  /** By slot. Those before `#head` are done, and one that was taken back leaves a hole. */
  #batch: (Errand | undefined)[] = [];
  #head = 0;
  #batchNumber = 0;
  #sentAt = 0;
  #lastSeen: Errand | undefined;
  #onStarted = () => {};
  #startError: unknown;
  #endError: unknown;

  constructor(url: string, name: string, { startParams, endParams }: ThreadSetup, events: ThreadEvents) {
    const { port1, port2 } = new MessageChannel();
    const workerData: WorkerData = {
      url,
      port: port2,
      states: this.#states,
      numbers: this.#numbers,
      startParams,
      endParams,
    };
    // Started from code and not from the file, which Node refuses under an inherited --input-type.
    const main = `import(${JSON.stringify(new URL('./worker-main.js', import.meta.url))})`;
    this.#worker = new Worker(main, { eval: true, name, workerData, transferList: [port2] });
    this.#events = events;
    this.#port = port1.on('message', (message) => this.#receive(message));
    this.#port.unref();

    let cause: unknown;
    this.#worker.on('error', (error) => {
      cause = error;
    });
    this.#exited = new Promise((resolve) => this.#worker.once('exit', (code) => resolve(this.#onExit(code, cause))));
    this.started = new Promise((resolve, reject) => {
      this.#onStarted = resolve;
      this.#exited.then(() => reject(this.exitReason?.()));
    });
    this.started.catch(() => {});
  }

  get isIdle(): boolean {
    return this.isReady && !this.exitReason && this.#head === this.#batch.length;
  }

  /** How many errands of its batch it has not begun. */
  get unclaimed(): number {
    return this.#batch.filter((errand, slot) => errand && Atomics.load(this.#states, slot) > 0).length;
  }

  /** Whether it has begun its batch. */
  get isWorking(): boolean {
    return Atomics.load(this.#states, this.#head) < 0;
  }

  /** Whether it is still on the errand that it was on when this was last asked. */
  isStalled(): boolean {
    const before = this.#lastSeen;
    this.#lastSeen = this.#batch[this.#head];
    return before !== undefined && before === this.#lastSeen && this.isWorking;
  }

  keepAlive(isOn: boolean): void {
    if (isOn) this.#worker.ref();
    else this.#worker.unref();
  }

  /** It must be idle. */
  send(errands: Errand[]): void {
    this.#batchNumber = (this.#batchNumber % 2 ** 30) + 1;
    const message: ToWorker = [this.#batchNumber];
    for (const errand of errands) {
      errand.sentTo = this;
      message.push(errand.action, errand.args.length, ...errand.args);
    }
    [this.#batch, this.#head, this.#sentAt] = [errands, 0, performance.now()];
    this.#states.fill(this.#batchNumber, 0, errands.length);
    this.#post(message, errands[0]?.task.terms.transfer);
  }

  #post(message: ToWorker, transfer?: readonly ArrayBuffer[]): void {
    this.#port.postMessage(message, transfer);
    Atomics.store(this.#states, DOORBELL, 1);
    Atomics.notify(this.#states, DOORBELL);
  }

  /** Takes back the errands that it has not begun and that `wanted` accepts, from the last. Gives them in order. */
  revoke(wanted: (errand: Errand) => boolean): Errand[] {
    const revoked = [];
    for (let slot = this.#batch.length - 1; slot >= this.#head; slot--) {
      const errand = this.#batch[slot];
      if (!errand || !wanted(errand)) continue;
      if (Atomics.compareExchange(this.#states, slot, this.#batchNumber, Slot.revoked) !== this.#batchNumber) break;
      this.#batch[slot] = errand.sentTo = undefined;
      revoked.push(errand);
    }
    while (this.#head < this.#batch.length && !this.#batch[this.#head]) this.#head++;
    return revoked.reverse();
  }

  /** Settles the errands whose results are in shared memory. */
  #collect(): void {
    Atomics.store(this.#states, HAS_NEWS, 0);
    while (this.#head < this.#batch.length) {
      const [slot, state] = [this.#head, Atomics.load(this.#states, this.#head)];
      if (state > 0 || state === Slot.running) return;
      this.#pop()?.succeed(state === Slot.gaveNumber ? this.#numbers[slot] : undefined);
    }
  }

  #pop(): Task | undefined {
    const errand = this.#batch[this.#head];
    this.#batch[this.#head++] = undefined;
    if (errand) errand.sentTo = undefined;
    return errand?.task;
  }

  #receive(message: FromWorker): void {
    const wasBusy = !this.isIdle;
    this.#collect();
    if (message === 'started') {
      this.isReady = true;
      this.#onStarted();
    } else if (message !== 'news') {
      this.#hear(...message);
      this.#collect();
    }
    if (!wasBusy || !this.isIdle) return;
    const wasQuick = performance.now() - this.#sentAt < QUICK_BATCH;
    this.appetite = wasQuick
      ? Math.min(SLOTS, Math.max(this.appetite, 4 * this.#batch.length))
      : Math.ceil(this.appetite / 4);
    this.#events.onIdle();
  }

  #hear(outcome: Exclude<FromWorker, string>[0], payload: unknown): void {
    if (outcome === 'value') this.#pop()?.succeed(payload);
    else if (outcome === 'stream') this.#pop()?.succeed(new RemoteGenerator(this, payload as number));
    else if (outcome === 'error') this.#pop()?.fail(unpackError(payload));
    else if (outcome === 'ended') this.#endError = payload;
    else {
      this.#startError = payload;
      this.#worker.terminate();
    }
  }

  #onExit(exitCode: number, cause: unknown): void {
    const why = cause === undefined ? `exited with code ${exitCode}` : `died: ${messageOf(cause)}`;
    this.exitReason = () =>
      this.#startError
        ? unpackError(structuredClone(this.#startError))
        : coded(new Error(`The job's thread ${why}`, { cause }), 'ERR_THREAD_DIED', { exitCode });
    for (let left = receiveMessageOnPort(this.#port); left; left = receiveMessageOnPort(this.#port))
      this.#receive(left.message);
    this.#collect();
    this.#port.close();
    // The buffers of an errand that moved them have gone with the thread.
    const unstarted = this.revoke((errand) => !errand.pinnedTo && !errand.task.terms.transfer);
    while (this.#head < this.#batch.length) this.#pop()?.fail(this.exitReason());
    for (const { task } of this.pinned.splice(0)) task.fail(this.exitReason());
    this.#events.onExit(this, unstarted);
  }

  /** Ends the thread by force if it is still running an errand. */
  terminateIfOn(errand: Errand): void {
    if (Atomics.load(this.#states, this.#batch.indexOf(errand)) === Slot.running) this.#worker.terminate();
  }

  /** Runs `onThreadEnd`, and ends the thread. */
  async stop(): Promise<void> {
    this.keepAlive(true);
    this.#post('end');
    await this.#exited;
    if (this.#endError) throw unpackError(this.#endError);
  }
}
