import { randomUUID } from 'node:crypto';
import { readFile, rm } from 'node:fs/promises';
import { join, relative, resolve, sep } from 'node:path';
import { type Band, encode, encodingOf, openPicture, type Shot, still, writeAtomically } from '../batch/index.js';
import { coded } from '../core/errors.js';
import type { CompileOptions, Image, Kernel } from '../index.js';
import { compileProgram, integer, newRaster, Program, toImage } from '../internals.js';
import { connect, type QueueOptions } from './connection.js';
import { confine, mapPaths, type Payload, packKernel, type Receipt } from './payload.js';
import { Receipts } from './receipts.js';

const HOUR = 3600;
const JOB_OPTIONS = {
  attempts: 3,
  backoff: { type: 'exponential', delay: 500 },
  removeOnComplete: { age: HOUR },
  removeOnFail: { age: 24 * HOUR },
};

/** A kernel that travels with each job, so that workers need no copy of it. */
export interface KernelSource {
  /** Whatever `compileKernel` takes. */
  source: string | Uint8Array;
  /** Its macros. */
  defines?: CompileOptions['defines'];
  /** An ISF shader's vertex shader. */
  vertex?: CompileOptions['vertex'];
  /** Serves its `#include`s, here. What it gives travels too. */
  include?: CompileOptions['include'];
  /** Whether it computes what Flash did. */
  semantics?: CompileOptions['semantics'];
  /** With false, no worker generates machine code for it. */
  jit?: CompileOptions['jit'];
}

/** Sends renders to the workers of a BullMQ queue. Pixels travel through a shared folder, and never through Redis. */
export class RenderQueue {
  readonly #root: string;
  readonly #run: (payload: Payload) => Promise<Receipt>;
  readonly #close: () => Promise<void>;

  private constructor(root: string, run: (payload: Payload) => Promise<Receipt>, close: () => Promise<void>) {
    this.#root = root;
    this.#run = run;
    this.#close = close;
  }

  /** Rejects with `ERR_REDIS` if Redis cannot be reached. */
  static async connect(options: QueueOptions): Promise<RenderQueue> {
    const { bullmq, redis, name, root } = await connect(options);
    const [queue, events] = [
      new bullmq.Queue(name, { connection: redis }),
      new bullmq.QueueEvents(name, { connection: redis }),
    ];
    // A lost connection comes back by itself.
    queue.on('error', () => {});
    events.on('error', () => {});
    const receipts = new Receipts(queue, events);
    await events.waitUntilReady();
    const run = (payload: Payload) => receipts.of((ticket) => queue.add('render', { ...payload, ticket }, JOB_OPTIONS));
    return new RenderQueue(root, run, async () => {
      receipts.close();
      await Promise.allSettled([queue.close(), events.close()]);
      redis.disconnect();
    });
  }

  async #submit(kernel: Kernel | KernelSource, shot: Shot, band?: Band): Promise<Receipt> {
    // A mistake in the kernel shows here, with its diagnostics, and not on a worker.
    const { files } = Program.isKernel(kernel)
      ? Program.of(kernel)
      : compileProgram(kernel.source, {
          defines: kernel.defines,
          vertex: kernel.vertex,
          include: kernel.include,
          semantics: kernel.semantics,
          jit: kernel.jit,
        });
    const portable = async (path: string) => relative(this.#root, await confine(this.#root, path)).replaceAll(sep, '/');
    return this.#run({
      ...packKernel(files),
      // An older worker would pass over these in silence.
      ...((shot.resize || shot.alpha || shot.lossless || shot.background || shot.keepMetadata) && { version: 2 }),
      shot: await mapPaths(shot, portable),
      band,
    });
  }

  /**
   * Resolves when the shot's files have been written. A relative path starts at the shared folder.
   *
   * @param kernel A compiled kernel, or its source. Every file that it was compiled from goes with the job.
   * @param options With `bands`, one render is cut into so many jobs, and put together here.
   */
  async render(kernel: Kernel | KernelSource, shot: Shot, options?: { bands?: number | undefined }): Promise<void> {
    if (options?.bands === undefined) {
      await this.#submit(kernel, shot);
      return;
    }
    const { inputs = {}, outputs } = await mapPaths(shot, (path) => confine(this.#root, path));
    const [source] = shot.keepMetadata ? Object.values(inputs) : [];
    const metadata = source === undefined ? undefined : (await openPicture(source)).metadata;
    for (const [name, image] of Object.entries(await this.renderToMemory(kernel, shot, options))) {
      const path = outputs[name] as string;
      await writeAtomically(path, await encode(still(image), encodingOf(shot, path), metadata));
    }
  }

  /** The same, but it gives the outputs that the shot lists and does not write their files. */
  async renderToMemory(
    kernel: Kernel | KernelSource,
    shot: Shot,
    options?: { bands?: number | undefined },
  ): Promise<Record<string, Image>> {
    const [bands, names] = [integer('bands', options?.bands ?? 1, 1, 4096), Object.keys(shot.outputs)];
    const folder = resolve(this.#root, `.pixelbend-${randomUUID()}`);
    const part = (band: number, name: string) => join(folder, `${band}-${names.indexOf(name)}.raw`);
    const submit = (_: unknown, band: number) =>
      this.#submit(kernel, { ...shot, outputs: Object.fromEntries(names.map((name) => [name, part(band, name)])) }, [
        band,
        bands,
      ]);
    try {
      const jobs = Array.from({ length: bands }, submit);
      const receipts = await Promise.allSettled(jobs).then(() => Promise.all(jobs));
      const [{ width, pixelType }, height] = [
        receipts[0] as Receipt,
        receipts.reduce((sum, { height }) => sum + height, 0),
      ];
      const images: [string, Image][] = [];
      for (const name of names) {
        const picture = newRaster([0, 0, width, height], pixelType, 4, [1, 1]);
        let filled = 0;
        for (let band = 0; band < bands; band++)
          filled += (await readFile(part(band, name))).copy(new Uint8Array(picture.data.buffer), filled);
        if (filled < picture.data.byteLength)
          throw coded(new Error(`The workers' files for ${name} are incomplete in the shared folder`), 'ERR_REMOTE');
        images.push([name, toImage(picture)]);
      }
      return Object.fromEntries(images);
    } finally {
      await rm(folder, { recursive: true, force: true });
    }
  }

  /** Disconnects. Jobs that have been sent stay in Redis, and their promises reject with `ERR_QUEUE_CLOSED`. */
  close(): Promise<void> {
    return this.#close();
  }
}
