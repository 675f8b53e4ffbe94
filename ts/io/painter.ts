// Runs one kernel on the pictures of frame after frame.

import { frameWhole, type Placement } from '../core/framing.js';
import type { Size } from '../core/hints.js';
import { checkPixels, type Raster, type Rect, toImage } from '../core/image.js';
import type { Channels, Image, PixelType, RenderOptions } from '../core/types.js';
import { adopt } from '../effects/texture.js';
import { PersistentBuffers } from '../kernel/buffers.js';
import { copier } from '../kernel/convert.js';
import { Program } from '../kernel/program.js';
import { drawLater } from '../kernel/render.js';
import type { Kernel } from '../kernel/types.js';
import { uncleared } from '../kernel/uncleared.js';
import { type Addon, addon, native } from '../native.js';
import { stillClock } from '../play/clock.js';
import { defaultPool } from '../queue/default-pool.js';
import { type Clip, type Opening, openInput, type Run } from './clip.js';
import { Picture } from './picture.js';

export interface Painting extends Placement, Pick<RenderOptions, 'edge' | 'alpha' | 'pixelType'> {
  sampling?: unknown;
  supersample?: unknown;
  size?: Size | undefined;
  /** By default the first. */
  output?: string | undefined;
  /** Milliseconds for each frame. */
  timeout?: number | undefined;
  /** The part of the frame to draw. By default all. */
  span?: ((frame: Rect, pixelType: PixelType) => Rect) | undefined;
}

type Params = Record<string, unknown>;
type Coming<T> = T | PromiseLike<T>;

const USUAL_SETTINGS = { priority: 0 };

export class Painter {
  readonly #program: Program;
  readonly #painting: Painting;
  readonly #opening: Opening;
  readonly #buffers: PersistentBuffers | undefined;
  /** The last frame, if the next is drawn from its buffers. */
  #previous: Promise<unknown> | undefined;

  constructor(kernel: Kernel, painting: Painting, opening: Opening) {
    this.#program = Program.of(kernel);
    this.#painting = painting;
    this.#opening = opening;
    this.#buffers = this.#program.signature.hasState && !opening.clock.isStill ? new PersistentBuffers() : undefined;
  }

  /** It releases the inputs, and gives nothing if one of them has run out. */
  paint(
    inputs: Record<string, Coming<Picture | undefined>>,
    params: Coming<Params> = {},
  ): Promise<Picture | undefined> {
    const names = Object.keys(inputs);
    const painted = Promise.all([Promise.all(Object.values(inputs)), params, this.#previous]).then(
      ([pictures, params]) => {
        try {
          if (pictures.includes(undefined)) return undefined;
          return this.#draw(Object.fromEntries(names.map((name, index) => [name, pictures[index]?.pixels])), params);
        } finally {
          // The render has its own hold on them by now.
          for (const picture of pictures) picture?.release();
        }
      },
    );
    if (this.#buffers) this.#previous = painted;
    return painted;
  }

  #draw(input: Record<string, unknown>, params: Params): Promise<Picture> {
    const program = this.#program;
    const { run, last } = this.#opening;
    const { size, edge, sampling, supersample, alpha, timeout, output } = this.#painting;
    const options = {
      size: size && [size.width, size.height],
      pixelType: this.#painting.pixelType ?? this.#opening.pixelType,
      channels: last?.channels,
      signal: run.signal,
      limits: run.limits,
      onProgress: last?.onProgress,
      ...{ edge, sampling, supersample, alpha, timeout },
    };
    const { request, frame } = frameWhole(program, [input, params, options], this.#painting);
    const { pixelType, pixelSize } = request;
    const span = this.#painting.span?.(frame, pixelType) ?? frame;
    const [, , width, height] = span;
    checkPixels('The output', width, height, run.limits.pixels);
    const call = { program, request, frame, span, buffers: this.#buffers };
    const { outputs } = program.signature;
    const chosen = output === undefined ? 0 : outputs.findIndex(({ name }) => name === output);
    if (last) {
      const present = (drawn: Raster[]) => Picture.owning(toImage(drawn[chosen] as Raster));
      return drawLater(defaultPool(), call, USUAL_SETTINGS, () => request.allocate(span, uncleared), present);
    }
    const newTexture = (): Raster<Addon.Texture> => {
      const data = native(() => addon.Texture.forFrame(span, pixelType));
      return { data, pixelType, rect: span, channels: 4, stride: 4 * width, pixelSize };
    };
    const present = (drawn: Raster<Addon.Texture>[]) => {
      for (const { data } of drawn.toSpliced(chosen, 1)) data.dispose();
      return Picture.owning(adopt(drawn[chosen] as Raster<Addon.Texture>));
    };
    return drawLater(defaultPool(), call, USUAL_SETTINGS, () => outputs.map(newTexture), present);
  }

  close(): void {
    this.#buffers?.clear();
  }
}

/** The same clip with one of our own kernels applied to each picture, as its input `src`. */
export function throughKernel(
  clip: Clip,
  kernel: Kernel,
  painting: Painting,
  paramsFor: (src: Picture) => Params = () => ({}),
): Clip {
  return {
    ...clip,
    size: painting.size ?? clip.size,
    scaled: undefined,
    skipped: undefined,
    open(opening) {
      const { width, height } = painting.size ?? clip.size;
      // Before the steps in front of it do any work.
      checkPixels('The output', width, height, opening.run.limits.pixels);
      const source = openInput(clip, opening);
      const painter = new Painter(kernel, painting, opening);
      return {
        at: (tick) => source.at(tick).then((src) => src && painter.paint({ src }, paramsFor(src))),
        close: source.close,
      };
    },
  };
}

/** A picture's pixels in an array of the caller's own. It releases the picture. */
export async function imageOf(
  picture: Picture,
  run: Run,
  { pixelType = picture.pixelType, channels = 4 }: Pick<RenderOptions, 'pixelType' | 'channels'> = {},
): Promise<Image & { channels: Channels }> {
  const spare = picture.spareImage;
  if (spare && picture.pixelType === pixelType && spare.channels === channels) return { ...spare, channels };
  const copy = new Painter(copier(), { pixelType }, { run, clock: stillClock(), last: { channels } });
  return { ...((await copy.paint({ src: picture }))?.spareImage as Image), channels };
}
