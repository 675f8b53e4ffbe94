import type { Queue, QueueEvents } from 'bullmq';
import { aborted, coded, messageOf } from '../core/errors.js';
import type { Receipt } from './payload.js';

const SWEEP_MILLISECONDS = 1000;
/** Jobs mostly end in order, so one whose end was missed is soon among the oldest. */
const SWEPT_JOBS = 32;

const failed = (message: string) => coded(new Error(message), 'ERR_REMOTE');
const closed = () => aborted('The queue was closed before the job ended', 'ERR_QUEUE_CLOSED');

/**
 * Waits for the ends of jobs. BullMQ's `waitUntilFinished` waits for ever if it misses the one event, as it can while
 * it connects or when the stream is trimmed, or if the job is removed. So this also asks, now and then.
 */
export class Receipts {
  readonly #queue: Queue;
  readonly #waits = new Map<string, (outcome: Receipt | Error) => void>();
  #timer: NodeJS.Timeout | undefined;
  #isClosed = false;

  constructor(queue: Queue, events: QueueEvents) {
    this.#queue = queue;
    events.on('completed', ({ jobId, returnvalue }) => this.#waits.get(jobId)?.(returnvalue as unknown as Receipt));
    events.on('failed', ({ jobId, failedReason }) => this.#waits.get(jobId)?.(failed(failedReason)));
  }

  /** The receipt of the job that `add` sends. */
  async of(add: () => Promise<{ id?: string | undefined }>): Promise<Receipt> {
    if (this.#isClosed) throw closed();
    const { id = '' } = await add().catch((cause) => {
      throw this.#isClosed ? closed() : coded(new Error(messageOf(cause), { cause }), 'ERR_REDIS');
    });
    if (this.#isClosed) throw closed();
    return new Promise((resolve, reject) => {
      this.#waits.set(id, (outcome) => {
        this.#waits.delete(id);
        if (outcome instanceof Error) reject(outcome);
        else resolve(outcome);
      });
      this.#sweepLater();
    });
  }

  #sweepLater(): void {
    this.#timer ??= setTimeout(async () => {
      // What Redis does not answer now is asked again.
      await Promise.allSettled([...this.#waits.keys()].slice(0, SWEPT_JOBS).map((id) => this.#ask(id)));
      this.#timer = undefined;
      if (this.#waits.size > 0) this.#sweepLater();
    }, SWEEP_MILLISECONDS);
  }

  async #ask(id: string): Promise<void> {
    const job = await this.#queue.getJob(id);
    if (!job) this.#waits.get(id)?.(failed(`Job ${id} is gone from Redis. It was removed, or Redis lost its data`));
    else if (job.finishedOn) this.#waits.get(id)?.(job.returnvalue ?? failed(job.failedReason));
  }

  /** Rejects all that is still waited for. */
  close(): void {
    this.#isClosed = true;
    clearTimeout(this.#timer);
    for (const end of this.#waits.values()) end(closed());
  }
}
