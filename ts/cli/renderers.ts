// Where the work of `run` is done: here, or by workers.

import { resolve } from 'node:path';
import { pipelineOfTake, type Recipe, remembered, type Setup, sequence } from '../batch/index.js';
import { RenderQueue } from '../distributed/render-queue.js';
import type { Image, Kernel } from '../index.js';
import { forEachLimited, Program, pixelTypeOf, usableCores } from '../internals.js';
import { finished, save, sourceOf } from './output.js';
import type { Work } from './plan.js';
import { frameOf, playingOf, type RunFlags, type Settings, timingOf } from './settings.js';
import { UsageError } from './terminal.js';

export interface Renderer {
  /** How many pictures to keep under way. */
  width: number;
  render(work: Work, onProgress: (fraction: number) => void): Promise<void>;
  close(): Promise<void>;
}

/** Decodes a still once if it is read again and again. */
function sharing(works: Work[]): (path: string, recipe: Recipe) => Recipe {
  const uses = new Map<string, number>();
  for (const path of works.flatMap(({ inputs }) => Object.values(inputs))) uses.set(path, (uses.get(path) ?? 0) + 1);
  const kept = new Map<string, Recipe>();
  return (path, recipe) => {
    if (works.length > 1 && uses.get(path) !== 1 && !kept.has(path)) kept.set(path, remembered(recipe));
    return kept.get(path) ?? recipe;
  };
}

export function localRenderer(kernel: Kernel, settings: Settings, works: Work[], flags: RunFlags): Renderer {
  const share = sharing(works);
  return {
    // Enough for decoding, filtering and encoding to overlap. Sharp has four threads to do its part on.
    width: Math.min((flags.threads ?? usableCores()) + 1, 6),
    async render({ inputs, targets, isFilm }, onProgress) {
      const playing = playingOf(settings, flags, isFilm);
      const take = {
        kernel,
        shot: { ...settings.setup, inputs },
        playing,
        resizeFit: flags.resizeFit,
        sourceOf,
        share,
      };
      const outputs = Object.entries(targets);
      for (const [index, [output, target]] of outputs.entries()) {
        const pipeline = finished(pipelineOfTake({ ...take, ...settings.sampling, output }), flags);
        await save(pipeline, target, flags, (fraction) => onProgress((index + fraction) / outputs.length));
      }
    },
    close: async () => {},
  };
}

function absolute(files: Record<string, string>): Record<string, string> {
  if (Object.values(files).includes('-')) throw new UsageError('Workers cannot reach standard input or output');
  return Object.fromEntries(Object.entries(files).map(([name, path]) => [name, resolve(path)]));
}

export async function remoteRenderer(kernel: Kernel, settings: Settings, flags: RunFlags): Promise<Renderer> {
  const { queue: url = '', root = '.', bands } = flags;
  const timing = timingOf(flags);
  if ((timing?.count ?? 1) > 1 && Program.of(kernel).signature.hasState)
    throw new UsageError(`Each frame of ${kernel.name} is drawn from the one before it, so workers cannot share them`);
  const queue = await RenderQueue.connect({ url, root });
  const width = bands ? 2 : 256;
  const setupAt = (index: number): Setup => (timing ? frameOf(kernel, settings, timing, index) : settings.setup);

  const render: Renderer['render'] = async ({ inputs, targets, files }, onProgress) => {
    const shotAt = (index: number, outputs: Record<string, string>) => ({
      ...setupAt(index),
      inputs: absolute(inputs),
      outputs: absolute(outputs),
    });
    if (!timing || Object.values(targets).some(({ nameOf }) => nameOf)) {
      let done = 0;
      return forEachLimited(files.entries(), width, async ([index, outputs]) => {
        await queue.render(kernel, shotAt(index, outputs), { bands });
        onProgress(++done / files.length);
      });
    }
    for (const [name, target] of Object.entries(targets)) {
      const drawn = async (index: number) =>
        (await queue.renderToMemory(kernel, shotAt(index, { [name]: target.path }), { bands }))[name] as Image;
      const first = await drawn(0);
      const shape = { size: { width: first.width, height: first.height }, pixelType: pixelTypeOf(first.data) ?? 'u8' };
      const frameAt = async ({ index }: { index: number }) => (index === 0 ? first : drawn(index));
      await save(
        sequence({ name: kernel.name, ahead: width, ...shape, ...timing, frameAt }),
        target,
        flags,
        onProgress,
      );
    }
  };
  return { width, render, close: () => queue.close() };
}
