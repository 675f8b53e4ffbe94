import {
  type Band,
  encodingOf,
  pipelineOfTake,
  type Shot,
  type Take,
  writeAtomically,
  writeTo,
} from '../batch/index.js';
import { messageOf } from '../core/errors.js';
import type { Kernel } from '../index.js';
import { count } from '../internals.js';
import { connect, type QueueOptions } from './connection.js';
import { checkPayload, confine, mapPaths, type Receipt, unpackKernel } from './payload.js';

/** How a worker runs. */
export interface RenderWorkerOptions extends QueueOptions {
  /** Jobs at a time. By default 2, so that one decodes or encodes while the other renders. */
  concurrency?: number | undefined;
  /** Milliseconds of silence after which a worker counts as dead, and its jobs go to others. By default 10,000. */
  stallTimeout?: number | undefined;
  /** Hears of each job's start and end, and of trouble with Redis. */
  onEvent?:
    | ((event: {
        type: 'started' | 'completed' | 'failed' | 'error';
        job?: string | undefined;
        message?: string;
      }) => void)
    | undefined;
}

/** Writes a shot's files. Of a band it writes some rows of each output, as raw RGBA. */
async function performShot(kernel: Kernel, shot: Shot, band: Band | undefined): Promise<Receipt> {
  const [index, bands] = band ?? [0, 1];
  let receipt: Receipt | undefined;
  const span: Take['span'] = ([x, y, width, height], pixelType) => {
    const start = Math.floor((height * index) / bands);
    const rows = Math.floor((height * (index + 1)) / bands) - start;
    receipt = { width, height: rows, pixelType };
    // With more bands than rows, some are empty.
    return [x, y + Math.min(start, height - 1), width, Math.max(1, rows)];
  };
  const setup = band ? { ...shot, time: shot.time ?? 0 } : shot;
  const outputs = Object.entries(shot.outputs).map(([output, path]) => ({
    path,
    pipeline: pipelineOfTake({ kernel, shot: setup, output, span }),
    options: band ? undefined : { ...encodingOf(shot, path), keepMetadata: shot.keepMetadata },
  }));
  for (const { path, pipeline, options } of outputs) {
    if (options) {
      await writeTo(pipeline, path, options);
    } else {
      const { data } = await pipeline.toImage();
      await writeAtomically(path, new Uint8Array(data.buffer, data.byteOffset, receipt?.height ? data.byteLength : 0));
    }
  }
  if (outputs.length === 0) await pipelineOfTake({ kernel, shot: setup, span }).toImage();
  return receipt as Receipt;
}

async function perform(root: string, data: unknown): Promise<Receipt> {
  const payload = checkPayload(data);
  const shot = await mapPaths(payload.shot, (path) => confine(root, path));
  return performShot(await unpackKernel(payload), shot, payload.band);
}

/** Takes render jobs from Redis until it is closed. */
export class RenderWorker {
  readonly #close: () => Promise<void>;

  private constructor(close: () => Promise<void>) {
    this.#close = close;
  }

  /** Resolves once it is taking jobs. */
  static async start(options: RenderWorkerOptions): Promise<RenderWorker> {
    const { concurrency = 2, stallTimeout = 10_000, onEvent } = options;
    const settings = {
      concurrency: count('concurrency', concurrency),
      lockDuration: count('stallTimeout', stallTimeout, 100),
      stalledInterval: Math.ceil(stallTimeout / 2),
      maxStalledCount: 3,
    };
    const { bullmq, redis, name, root } = await connect(options);
    const processor = (job: { data: unknown }) =>
      perform(root, job.data).catch((error) => {
        // The file system may do better next time. A fault in the job itself will not.
        const isPassing =
          'syscall' in error || error.code === 'ERR_OUT_OF_MEMORY' || error.code === 'ERR_PAYLOAD_VERSION';
        throw isPassing ? error : new bullmq.UnrecoverableError(messageOf(error));
      });
    const worker = new bullmq.Worker(name, processor, { ...settings, connection: redis })
      .on('active', (job) => onEvent?.({ type: 'started', job: job.id }))
      .on('completed', (job) => onEvent?.({ type: 'completed', job: job.id }))
      .on('failed', (job, { message }) => onEvent?.({ type: 'failed', job: job?.id, message }))
      .on('error', ({ message }) => onEvent?.({ type: 'error', message }));
    await worker.waitUntilReady();
    return new RenderWorker(() => worker.close().finally(() => redis.disconnect()));
  }

  /** Finishes the jobs that it has, and disconnects. */
  close(): Promise<void> {
    return this.#close();
  }
}
