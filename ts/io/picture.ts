// One frame on its way through a pipeline. It is counted, so that its memory goes at once and not when the collector gets round to it.

import type { Size } from '../core/hints.js';
import { pixelTypeOf } from '../core/image.js';
import type { Image, PixelType } from '../core/types.js';
import { contentsOf, Texture } from '../effects/texture.js';
import type { Matrix } from './ffmpeg/colour.js';

/** 8-bit 4:2:0 in the studio range, as most films have it. */
export interface VideoFrame {
  bytes: Uint8Array;
  matrix: Matrix;
  /** Gives the bytes back to their decoder. */
  recycle?(): void;
}

const ANY_SIZE = { limits: { pixels: Number.POSITIVE_INFINITY } };

export class Picture implements Size {
  readonly width: number;
  readonly height: number;
  readonly pixelType: PixelType;
  /** A frame that no step touches goes from decoder to encoder in this form, and is never converted. */
  video: VideoFrame | undefined;
  #pixels: Image | Texture | undefined;
  #isOwned: boolean;
  #holders = 1;

  private constructor({ width, height }: Size, pixels: Image | Texture | undefined, isOwned: boolean) {
    this.width = width;
    this.height = height;
    this.pixelType = (pixels && (contentsOf(pixels)?.picture.pixelType ?? pixelTypeOf((pixels as Image).data))) ?? 'u8';
    this.#pixels = pixels;
    this.#isOwned = isOwned;
  }

  /** Of pixels that nothing else refers to. */
  static owning(pixels: Image | Texture): Picture {
    return new Picture(pixels, pixels, true);
  }

  /** Of pixels that are neither disposed nor given away. */
  static borrowing(pixels: Image | Texture): Picture {
    return new Picture(pixels, pixels, false);
  }

  static ofVideo(size: Size, video: VideoFrame): Picture {
    return Object.assign(new Picture(size, undefined, true), { video });
  }

  /** As a kernel takes them. */
  get pixels(): Image | Texture {
    const { width, height, video } = this;
    if (!this.#pixels && video)
      this.#pixels = Texture.from(
        { data: video.bytes, width, height },
        { format: 'i420', matrix: video.matrix, ...ANY_SIZE },
      );
    if (!this.#pixels) throw new Error('A frame was used after its release');
    return this.#pixels;
  }

  /** Where its top left corner lies for a kernel. */
  get corner(): { x: number; y: number } {
    const [x, y] = contentsOf(this.#pixels)?.picture.rect ?? [];
    const image: Partial<Image> = (this.#pixels as Image | undefined) ?? {};
    return { x: x ?? image.x ?? 0, y: y ?? image.y ?? 0 };
  }

  /** Moves its pixels into native memory, where renders read them with no copy. */
  lasting(): this {
    if (!contentsOf(this.pixels)) {
      this.#pixels = Texture.from(this.pixels, ANY_SIZE);
      this.#isOwned = true;
    }
    return this;
  }

  /** Its image, if that can be given away as it is. */
  get spareImage(): Image | undefined {
    const isSpare = this.#isOwned && this.#holders === 1 && this.#pixels && !contentsOf(this.#pixels);
    return isSpare ? (this.#pixels as Image) : undefined;
  }

  retain(): this {
    this.#holders++;
    return this;
  }

  release(): void {
    if (--this.#holders > 0) return;
    if (this.#isOwned && contentsOf(this.#pixels)) (this.#pixels as Texture).dispose();
    this.video?.recycle?.();
    this.#pixels = undefined;
    this.video = undefined;
  }
}
