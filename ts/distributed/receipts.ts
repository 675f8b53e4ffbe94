import { randomUUID } from 'node:crypto';
import type { Queue, QueueEvents } from 'bullmq';
import { aborted, coded, messageOf } from '../core/errors.js';
import type { Receipt } from './payload.js';

const SWEEP_MILLISECONDS = 1000;
/** Jobs mostly end in order, so one whose end was missed is soon among the oldest. */
const SWEPT_JOBS = 32;

const failed = (message: string) => coded(new Error(message), 'ERR_REMOTE');
const gone = (id: string) => failed(`Job ${id} is gone from Redis. It was removed, or Redis lost its data`);
const closed = () => aborted('The queue was closed before the job ended', 'ERR_QUEUE_CLOSED');

interface Wait {
  ticket: string;
  end(outcome: Receipt | Error): void;
}

/**
 * Waits for the ends of jobs. BullMQ's `waitUntilFinished` waits for ever if it misses the one event, as it can while
 * it connects or when the stream is trimmed, or if the job is removed. So this also asks, now and then.
 *
 * A job's id is Redis's counter, which starts again when Redis loses its data. So an event only prompts a look at the
 * job, whose payload has a random ticket that tells whose it is.
 */
export class Receipts {
  readonly #queue: Queue;
  readonly #waits = new Map<string, Wait>();
  #timer: NodeJS.Timeout | undefined;
  #isClosed = false;

  constructor(queue: Queue, events: QueueEvents) {
    this.#queue = queue;
    for (const type of ['completed', 'failed'] as const) {
      events.on(type, ({ jobId }: { jobId: string }) => this.#waits.has(jobId) && this.#ask(jobId));
    }
  }

  /** The receipt of the job that `add` sends. */
  async of(add: (ticket: string) => Promise<{ id?: string | undefined }>): Promise<Receipt> {
    if (this.#isClosed) throw closed();
    const ticket = randomUUID();
    const { id = '' } = await add(ticket).catch((cause) => {
      throw this.#isClosed ? closed() : coded(new Error(messageOf(cause), { cause }), 'ERR_REDIS');
    });
    if (this.#isClosed) throw closed();
    return new Promise((resolve, reject) => {
      const end = (outcome: Receipt | Error) => {
        this.#waits.delete(id);
        if (outcome instanceof Error) reject(outcome);
        else resolve(outcome);
      };
      this.#waits.get(id)?.end(gone(id));
      this.#waits.set(id, { ticket, end });
      this.#sweepLater();
    });
  }

  #sweepLater(): void {
    this.#timer ??= setTimeout(async () => {
      // Where all of the oldest had ended unheard, the next may have too.
      for (let oldest: string[] = []; this.#waits.size > 0 && !oldest.some((id) => this.#waits.has(id)); ) {
        oldest = [...this.#waits.keys()].slice(0, SWEPT_JOBS);
        await Promise.all(oldest.map((id) => this.#ask(id)));
      }
      this.#timer = undefined;
      if (this.#waits.size > 0) this.#sweepLater();
    }, SWEEP_MILLISECONDS);
  }

  async #ask(id: string): Promise<void> {
    const wait = this.#waits.get(id);
    // What Redis does not answer now is asked again.
    const job = await this.#queue.getJob(id).catch(() => null);
    if (job === null || !wait || wait !== this.#waits.get(id)) return;
    if (job?.data.ticket !== wait.ticket) wait.end(gone(id));
    else if (job.finishedOn) wait.end(job.returnvalue ?? failed(job.failedReason));
  }

  /** Rejects all that is still waited for. */
  close(): void {
    this.#isClosed = true;
    clearTimeout(this.#timer);
    for (const { end } of this.#waits.values()) end(closed());
  }
}
