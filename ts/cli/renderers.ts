// Where the shots of `run` are rendered: here, or by workers.

import { mkdir } from 'node:fs/promises';
import { availableParallelism } from 'node:os';
import { dirname, resolve } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { frame, readInputs, render, type Shot } from '../batch/shot.js';
import type { Image } from '../core/types.js';
import { mapPaths } from '../distributed/payload.js';
import { RenderQueue } from '../distributed/render-queue.js';
import { writeAtomically } from '../io/atomic.js';
import { decode } from '../io/decode.js';
import { encode } from '../io/encode.js';
import { readImage } from '../io/index.js';
import { PersistentBuffers } from '../kernel/buffers.js';
import { Program } from '../kernel/program.js';
import type { Opened } from './kernels.js';
import { formatOf, type RunFlags, type Work } from './plan.js';
import { UsageError, writeOut } from './terminal.js';

export interface Renderer {
  /** How many shots to keep under way. */
  width: number;
  toMemory(shot: Shot, onProgress?: (fraction: number) => void): Promise<Record<string, Image>>;
  toFiles(shot: Shot, onProgress: (fraction: number) => void): Promise<void>;
  close(): Promise<void>;
}

export async function save(path: string, bytes: Uint8Array): Promise<void> {
  if (path === '-') return writeOut(bytes);
  await mkdir(dirname(path), { recursive: true });
  await writeAtomically(path, bytes);
}

/** Decodes a file once however many shots read it, and forgets it after the last. */
function sharedReader(works: Work[]): (path: string) => Promise<Image> {
  const files = new Map<string, { uses: number; image?: Promise<Image> }>();
  for (const path of works.flatMap(({ shots }) => shots.flatMap(({ inputs = {} }) => Object.values(inputs)))) {
    files.set(path, { uses: (files.get(path)?.uses ?? 0) + 1 });
  }
  return (path) => {
    const file = files.get(path) ?? { uses: 1 };
    file.image ??=
      path === '-' ? buffer(process.stdin).then((bytes) => decode(bytes, 'Standard input')) : readImage(path);
    if (--file.uses === 0) files.delete(path);
    return file.image;
  };
}

export function localRenderer(
  { kernel }: Opened,
  works: Work[],
  { threads = availableParallelism(), frames }: RunFlags,
): Renderer {
  const read = sharedReader(works);
  const buffers = frames && Program.of(kernel).signature.hasState ? new PersistentBuffers() : undefined;
  let playing: Shot['inputs'];
  const toMemory: Renderer['toMemory'] = async (shot, onProgress) => {
    // The frames of one animation share their list of inputs.
    if (shot.inputs !== playing) buffers?.clear();
    playing = shot.inputs;
    return render(kernel, { ...frame(kernel, shot, await readInputs(shot, read)), buffers }, { onProgress });
  };
  return {
    // Enough for decoding, filtering and encoding to overlap. Sharp has four threads to do its part on.
    width: buffers ? 1 : Math.min(threads + 1, 6),
    toMemory,
    async toFiles(shot, onProgress) {
      const output = await toMemory(shot, onProgress);
      for (const [name, path] of Object.entries(shot.outputs))
        await save(path, await encode(output[name], formatOf(path, shot.format), shot.quality));
    },
    close: async () => {},
  };
}

export async function remoteRenderer(
  { kernel }: Opened,
  { queue: url = '', root = '.', bands, frames = 1 }: RunFlags,
): Promise<Renderer> {
  if (frames > 1 && Program.of(kernel).signature.hasState)
    throw new UsageError(`Each frame of ${kernel.name} is drawn from the one before it, so workers cannot share them`);
  const queue = await RenderQueue.connect({ url, root });
  const absolute = (shot: Shot) =>
    mapPaths(shot, async (path) => {
      if (path === '-') throw new UsageError('Workers cannot reach standard input or output');
      return resolve(path);
    });
  return {
    width: bands ? 2 : 256,
    toMemory: async (shot) => queue.renderToMemory(kernel, await absolute(shot), { bands }),
    toFiles: async (shot) => queue.render(kernel, await absolute(shot), { bands }),
    close: () => queue.close(),
  };
}
