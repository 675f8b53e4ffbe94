// Renders the page's scenes. An export goes the command line's own way, and so has its pixels.

import { pipelineOfTake } from '../batch/index.js';
import type { Image, Kernel } from '../index.js';
import { defaultPool, PersistentBuffers, Program, play, renderFirst, steadyClock, timeParams } from '../internals.js';
import { bend, type Pipeline } from '../io/index.js';
import type { Compiler } from './compiler.js';
import type { Pictures } from './pictures.js';
import type { Scene } from './protocol.js';
import { scaled, scalesWithPicture, sparse, whole, withUnitPixels } from './reduction.js';

/** In all the frames of an export, which are in memory together. */
const MOST_PIXELS = 2 ** 28;

/** The persistent buffers as a frame has left them. */
interface History {
  kernel: Kernel;
  reduction: number;
  index: number;
  buffers: PersistentBuffers;
}

export class Renderer {
  readonly #compiler: Compiler;
  readonly #pictures: Pictures;
  #history: History | undefined;

  constructor(compiler: Compiler, pictures: Pictures) {
    this.#compiler = compiler;
    this.#pictures = pictures;
  }

  /** One pixel is drawn for `reduction` across and down. */
  async #draw(
    kernel: Kernel,
    scene: Scene,
    reduction: number,
    signal: AbortSignal,
    buffers?: PersistentBuffers,
  ): Promise<Image> {
    const { inputs, params, edge, playhead } = scene;
    const timing = playhead && timeParams(kernel, playhead.index, playhead.fps, playhead.count);
    const images = await this.#pictures.at(inputs, playhead ? playhead.index / playhead.fps : 0);
    const draft = {
      kernel,
      shot: { params: { ...timing, ...params }, edge, outputPixel: 'u8' as const },
      images,
      signal,
    };
    const reduce = scalesWithPicture(kernel) ? scaled : sparse;
    const call = reduction > 1 ? reduce(draft, reduction) : whole(draft);
    return (await renderFirst(defaultPool(), { ...call, buffers }, { priority: 0 })) as Image;
  }

  async preview(scene: Scene, reduction: number, signal: AbortSignal): Promise<Image> {
    const kernel = await this.#compiler.kernel(scene.source);
    const { playhead } = scene;
    if (reduction > 1 && !scalesWithPicture(kernel))
      return this.#draw(await this.#compiler.kernel(withUnitPixels(scene.source)), scene, reduction, signal);
    if (!playhead || !Program.of(kernel).signature.hasState) return this.#draw(kernel, scene, reduction, signal);

    // A request that overtakes this one must not find the buffers half way.
    const before = this.#history;
    this.#history = undefined;
    const continues =
      before?.kernel === kernel && before.reduction === reduction && before.index === playhead.index - 1;
    if (!continues) before?.buffers.clear();
    const buffers = continues ? before.buffers : new PersistentBuffers();
    const frames = play({
      clock: steadyClock(playhead.fps, playhead.index + 1),
      first: continues ? playhead.index : 0,
      ahead: 1,
      draw: ({ index }) =>
        this.#draw(kernel, { ...scene, playhead: { ...playhead, index } }, reduction, signal, buffers),
    });
    for await (const { index, value } of frames) {
      if (index < playhead.index) continue;
      this.#history = { kernel, reduction, index, buffers };
      return value;
    }
    throw new Error('The playhead is before the first frame');
  }

  /** All the scene's frames, or else the one at the playhead. */
  async pipeline({ source, inputs, params, edge, playhead }: Scene, isAnimation: boolean): Promise<Pipeline> {
    const kernel = await this.#compiler.kernel(source);
    const clips = await this.#pictures.clips(inputs);
    const shot = { params, edge, inputs: Object.fromEntries(inputs.map(({ input }) => [input, input])) };
    const take = { kernel, shot, sourceOf: (input: string) => clips[input]?.source };
    if (!playhead) {
      if (isAnimation) throw new Error('This kernel does not move');
      return pipelineOfTake({ ...take, shot: { ...shot, time: 0 } });
    }
    const { index, fps, count } = playhead;
    const all = pipelineOfTake({ ...take, playing: { fps, count: Math.max(count, index + 1) } });
    if (!isAnimation) return bend(all, { from: index / fps, duration: 1 / fps });
    const { width, height } = await all.metadata();
    if (width * height * count <= MOST_PIXELS) return all;
    throw new Error(
      `${count} frames of ${width} × ${height} are too many. Make it shorter, or run the command with --resize or -o out.mp4`,
    );
  }
}
