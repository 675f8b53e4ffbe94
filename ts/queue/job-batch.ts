import { lengthOf } from '../core/image.js';
import { native } from '../native.js';

/** Few enough that the threads get work while the caller is still pushing. */
const MOST_JOBS = 64;
/** Above this, a second copy costs more than a call of the addon does. */
const LARGEST_ARGUMENT = 1024;
const HEAD_BYTES = 8;

/** A job whose only argument is some bytes. */
export interface Packet {
  bytes: Uint8Array;
  /** Hands the addon a batch of such jobs. */
  submitAll(queue: number, batch: Uint8Array): void;
}

/**
 * Small jobs on their way to the addon, since a call for each would cost more than they take to run. Each is its id
 * and its length, as little-endian 32-bit numbers, and then its bytes. It is sent in the same turn at the latest.
 */
export class JobBatch {
  readonly #bytes = new Uint8Array(MOST_JOBS * (HEAD_BYTES + LARGEST_ARGUMENT));
  readonly #numbers = new DataView(this.#bytes.buffer);
  #length = 0;
  #jobs = 0;
  #queue = 0;
  #submitAll: Packet['submitAll'] | undefined;
  #isDue = false;

  /** Tells whether it took the job. */
  add(queue: number, id: number, { bytes, submitAll }: Packet): boolean {
    const length = lengthOf.call(bytes) as number;
    if (length > LARGEST_ARGUMENT) return false;
    if (this.#jobs === MOST_JOBS || queue !== this.#queue || submitAll !== this.#submitAll) this.send();
    if (length > 0) this.#bytes.set(bytes, this.#length + HEAD_BYTES);
    this.#numbers.setUint32(this.#length, id, true);
    this.#numbers.setUint32(this.#length + 4, length, true);
    this.#length += HEAD_BYTES + length;
    this.#jobs++;
    this.#queue = queue;
    this.#submitAll = submitAll;
    if (!this.#isDue) queueMicrotask(this.#sendDue);
    this.#isDue = true;
    return true;
  }

  /** It must come before any other word to the addon about its jobs. */
  send(): void {
    if (this.#jobs === 0) return;
    const contents = this.#bytes.subarray(0, this.#length);
    this.#jobs = this.#length = 0;
    native(() => this.#submitAll?.(this.#queue, contents));
  }

  readonly #sendDue = (): void => {
    this.#isDue = false;
    this.send();
  };
}
