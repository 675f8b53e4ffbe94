// Where the shots of `run` are rendered: here, or by workers.

import { resolve } from 'node:path';
import { readInputs, renderFiles, type Storage } from '../batch/files.js';
import { render, renderCallOf, type Shot } from '../batch/shot.js';
import type { Image } from '../core/types.js';
import { mapPaths } from '../distributed/payload.js';
import { RenderQueue } from '../distributed/render-queue.js';
import type { DecodedFile } from '../io/decode.js';
import { PersistentBuffers } from '../kernel/buffers.js';
import { framesAt } from '../kernel/clips.js';
import { Program } from '../kernel/program.js';
import { usableCores } from '../queue/cores.js';
import type { Opened } from './kernels.js';
import type { Work } from './plan.js';
import { type RunFlags, timingOf } from './settings.js';
import { readInput, save } from './storage.js';
import { UsageError, warn } from './terminal.js';

export interface Renderer {
  /** How many shots to keep under way. */
  width: number;
  toMemory(shot: Shot): Promise<Record<string, Image>>;
  toFiles(shot: Shot, onProgress: (fraction: number) => void): Promise<void>;
  close(): Promise<void>;
}

/** Decodes a file once however many shots read it, and forgets it after the last. */
function sharedReader(works: Work[]): Storage['read'] {
  const files = new Map<string, { uses: number; image?: Promise<DecodedFile> }>();
  for (const path of works.flatMap(({ shots }) => shots.flatMap(({ inputs = {} }) => Object.values(inputs)))) {
    files.set(path, { uses: (files.get(path)?.uses ?? 0) + 1 });
  }
  return (path, options) => {
    const file = files.get(path) ?? { uses: 1 };
    file.image ??= readInput(path, options);
    if (--file.uses === 0) files.delete(path);
    return file.image;
  };
}

export function localRenderer({ kernel }: Opened, works: Work[], flags: RunFlags): Renderer {
  const storage = { read: sharedReader(works), write: save, warn };
  const buffers = timingOf(flags) && Program.of(kernel).signature.hasState ? new PersistentBuffers() : undefined;
  const buffersFor = ({ time }: Shot) => {
    if (time === 0) buffers?.clear();
    return buffers;
  };
  return {
    // Enough for decoding, filtering and encoding to overlap. Sharp has four threads to do its part on.
    width: buffers ? 1 : Math.min((flags.threads ?? usableCores()) + 1, 6),
    async toMemory(shot) {
      const images = framesAt(await readInputs(kernel, shot, storage.read), shot.time ?? 0);
      return render({ ...renderCallOf(kernel, shot, images), buffers: buffersFor(shot) });
    },
    toFiles: async (shot, onProgress) => void (await renderFiles(kernel, shot, storage, onProgress, buffersFor(shot))),
    close: async () => {},
  };
}

export async function remoteRenderer({ kernel }: Opened, flags: RunFlags): Promise<Renderer> {
  const { queue: url = '', root = '.', bands } = flags;
  if ((timingOf(flags)?.count ?? 1) > 1 && Program.of(kernel).signature.hasState)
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
