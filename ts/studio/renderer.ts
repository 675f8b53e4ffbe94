// Renders the page's scenes by the command line's own path, and so with its pixels.

import { render, renderCallOf } from '../batch/shot.js';
import { timeParams } from '../core/hints.js';
import type { Image, PixelType } from '../core/types.js';
import { PersistentBuffers } from '../kernel/buffers.js';
import type { Clip } from '../kernel/clips.js';
import { Program } from '../kernel/program.js';
import type { Kernel } from '../kernel/types.js';
import type { Compiler } from './compiler.js';
import type { Pictures } from './pictures.js';
import type { Playhead, Scene } from './protocol.js';
import { scaled, scalesWithPicture, sparse, withUnitPixels } from './reduction.js';

/** In all the frames of an export, which are in memory together. */
const MOST_PIXELS = 2 ** 28;

interface Quality {
  /** One pixel is drawn for so many across and down. */
  reduction: number;
  pixelType?: PixelType;
}

/** The persistent buffers as a frame has left them. */
interface History {
  kernel: Kernel;
  reduction: number;
  index: number;
  buffers: PersistentBuffers;
}

const EXACT = { reduction: 1 };

export class Renderer {
  readonly #compiler: Compiler;
  readonly #pictures: Pictures;
  #history: History | undefined;

  constructor(compiler: Compiler, pictures: Pictures) {
    this.#compiler = compiler;
    this.#pictures = pictures;
  }

  async #draw(
    kernel: Kernel,
    { inputs, params, edge, playhead }: Scene,
    { reduction, pixelType }: Quality,
    signal: AbortSignal,
    buffers?: PersistentBuffers,
  ): Promise<Image> {
    const timing = playhead && timeParams(kernel, playhead.index, playhead.fps, playhead.count);
    const images = await this.#pictures.at(inputs, playhead ? playhead.index / playhead.fps : 0);
    const shot = { params: { ...timing, ...params }, edge, outputPixel: pixelType };
    const take = { kernel, shot, images, signal };
    const reduce = scalesWithPicture(kernel) ? scaled : sparse;
    const call = reduction > 1 ? reduce(take, reduction) : renderCallOf(kernel, shot, images, { signal });
    return Object.values(await render({ ...call, buffers }))[0] as Image;
  }

  /** Plays a shader with persistent buffers up to the playhead: on from `history` if that is the frame before. */
  async #play(
    kernel: Kernel,
    scene: Scene,
    quality: Quality,
    signal: AbortSignal,
    history?: History,
  ): Promise<[Image, History]> {
    const [playhead, { reduction }] = [scene.playhead as Playhead, quality];
    const continues =
      history?.kernel === kernel && history.reduction === reduction && history.index === playhead.index - 1;
    if (!continues) history?.buffers.clear();
    const buffers = continues ? history.buffers : new PersistentBuffers();
    for (let index = continues ? playhead.index : 0; ; index++) {
      const image = await this.#draw(kernel, { ...scene, playhead: { ...playhead, index } }, quality, signal, buffers);
      if (!(index < playhead.index)) return [image, { kernel, reduction, index, buffers }];
    }
  }

  async preview(scene: Scene, reduction: number, signal: AbortSignal): Promise<Image> {
    const [kernel, quality] = [await this.#compiler.kernel(scene.source), { reduction, pixelType: 'u8' } as const];
    if (reduction > 1 && !scalesWithPicture(kernel))
      return this.#draw(await this.#compiler.kernel(withUnitPixels(scene.source)), scene, quality, signal);
    if (!hasHistory(kernel, scene)) return this.#draw(kernel, scene, quality, signal);
    // A request that overtakes this one must not find the buffers half way.
    const before = this.#history;
    this.#history = undefined;
    const [image, history] = await this.#play(kernel, scene, quality, signal, before);
    this.#history = history;
    return image;
  }

  async picture(scene: Scene, signal: AbortSignal): Promise<Image> {
    const kernel = await this.#compiler.kernel(scene.source);
    if (!hasHistory(kernel, scene)) return this.#draw(kernel, scene, EXACT, signal);
    const [image, { buffers }] = await this.#play(kernel, scene, EXACT, signal);
    buffers.clear();
    return image;
  }

  async animation(scene: Scene, signal: AbortSignal): Promise<Clip> {
    const [kernel, { playhead }] = [await this.#compiler.kernel(scene.source), scene];
    if (!playhead) throw new Error('This kernel does not move');
    const [buffers, frames] = [hasHistory(kernel, scene) ? new PersistentBuffers() : undefined, [] as Image[]];
    for (let index = 0; index < playhead.count; index++) {
      const frame = await this.#draw(kernel, { ...scene, playhead: { ...playhead, index } }, EXACT, signal, buffers);
      if (frame.width * frame.height * playhead.count > MOST_PIXELS)
        throw new Error(
          `${playhead.count} frames of ${frame.width} × ${frame.height} are too many. Make it shorter, or run the command with --resize or -o out.mp4`,
        );
      frames.push(frame);
    }
    buffers?.clear();
    return { frames: frames as Clip['frames'], delays: frames.map(() => Math.round(1000 / playhead.fps)) };
  }
}

const hasHistory = (kernel: Kernel, { playhead }: Scene) => playhead && Program.of(kernel).signature.hasState;
