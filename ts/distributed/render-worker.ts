import { readInputs, renderFiles } from '../batch/files.js';
import { type Band, render, renderCallOf, type Shot } from '../batch/shot.js';
import { count } from '../core/check.js';
import { messageOf, unknownName, warn } from '../core/errors.js';
import { pixelTypeOf } from '../core/image.js';
import type { Kernel } from '../index.js';
import { writeAtomically } from '../io/atomic.js';
import { readImageFile } from '../io/source.js';
import { framesAt } from '../kernel/clips.js';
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

/** Writes some rows of each output, as raw RGBA. */
async function performBand(kernel: Kernel, shot: Shot, [index, bands]: Band): Promise<Receipt> {
  const renderCall = renderCallOf(
    kernel,
    shot,
    framesAt(await readInputs(kernel, shot, readImageFile), shot.time ?? 0),
  );
  const [, , width, height] = renderCall.frame;
  const [start = 0, end = 0] = [index, index + 1].map((edge) => Math.floor((height * edge) / bands));
  // With more bands than rows, some are empty.
  const output = await render(renderCall, [Math.min(start, height - 1), Math.max(1, end - start)]);
  for (const [name, path] of Object.entries(shot.outputs)) {
    const image = Object.hasOwn(output, name) ? output[name] : undefined;
    if (!image) throw unknownName('output image', name, Object.keys(output));
    await writeAtomically(path, new Uint8Array(image.data.buffer, 0, end > start ? image.data.byteLength : 0));
  }
  return { width, height: end - start, pixelType: renderCall.request.pixelType };
}

async function perform(root: string, data: unknown): Promise<Receipt> {
  const payload = checkPayload(data);
  const shot = await mapPaths(payload.shot, (path) => confine(root, path));
  const kernel = await unpackKernel(payload);
  if (payload.band) return performBand(kernel, shot, payload.band);
  const { frames } = await renderFiles(kernel, shot, { read: readImageFile, write: writeAtomically, warn });
  const [{ width, height, data: pixels }] = frames;
  return { width, height, pixelType: pixelTypeOf(pixels) ?? 'u8' };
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
