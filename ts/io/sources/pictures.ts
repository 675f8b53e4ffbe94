// Stills and animations as clips.

import type { Size } from '../../core/hints.js';
import { checkImage } from '../../core/image.js';
import type { Image, PixelType } from '../../core/types.js';
import { checkTexture, type Texture } from '../../effects/texture.js';
import { DEFAULT_FPS, loopedFrameAt, sum, type Tick } from '../../play/clock.js';
import type { Clip, Run, Timing } from '../clip.js';
import type { DecodeOptions, PictureFile } from '../decode.js';
import { Picture } from '../picture.js';

/** Seconds for each frame. Browsers show one with next to no delay for a tenth of a second. */
export function durationsOf({ frameCount, delays = [] }: PictureFile): number[] {
  const secondsFor = (delay = 0) => (delay > 10 ? delay / 1000 : 0.1);
  return Array.from({ length: frameCount }, (_, index) => secondsFor(delays[index]));
}

function timingOf(file: PictureFile): Timing | undefined {
  if (file.frameCount === 1) return undefined;
  const { loop } = file;
  const durations = durationsOf(file);
  const [first = 1] = durations;
  const fps = durations.every((duration) => duration === first) ? 1 / first : DEFAULT_FPS;
  return { duration: sum(durations), fps, durations, loop };
}

/** An animation goes round for as long as it is asked to. */
export function fileClip(file: PictureFile, resize?: DecodeOptions['resize']): Clip {
  const timing = timingOf(file);
  return {
    name: file.name,
    size: resize?.size ?? file.size,
    pixelType: file.pixelType,
    timing,
    isConstant: !timing,
    origin: { picture: file.metadata },
    open({ run, clock }) {
      let decoded: Promise<Image[]> | undefined;
      const isWhole = !clock.isStill || clock.tick(0).time > 0;
      return {
        async at({ time }) {
          decoded ??= file.decode({ isWhole, resize, pixels: run.limits.pixels });
          const frames = await decoded;
          return Picture.borrowing(
            frames[isWhole && timing?.durations ? loopedFrameAt(time, timing.durations) : 0] as Image,
          );
        },
        close() {
          decoded = undefined;
        },
      };
    },
    ...(!resize && file.metadata && { scaled: (size, fit) => fileClip(file, { size, fit }) }),
  };
}

export function pixelsClip(pixels: Image | Texture, { limits }: Run): Clip {
  const { rect, pixelType } =
    checkTexture('image', pixels, limits.pixels) ?? checkImage('image', pixels, limits.pixels);
  const [, , width, height] = rect;
  return {
    name: 'The image',
    size: { width, height },
    pixelType,
    isConstant: true,
    open: () => ({ at: async () => Picture.borrowing(pixels), close() {} }),
  };
}

/** Frames that come from elsewhere. */
export interface Sequence extends Pick<Clip, 'name' | 'ahead'> {
  size: Size;
  pixelType: PixelType;
  fps: number;
  count: number;
  /** Called in order, and without waiting for the frame before. It gives nothing once they have run out. */
  frameAt(tick: Tick, signal: AbortSignal): Promise<Image | Texture | undefined>;
}

export function sequenceClip({ name, ahead, size, pixelType, fps, count, frameAt }: Sequence): Clip {
  return {
    ...{ name, ahead, size, pixelType },
    timing: { duration: count / fps, fps },
    isConstant: false,
    open: ({ run }) => ({
      at: (tick) => frameAt(tick, run.signal).then((pixels) => pixels && Picture.owning(pixels)),
      close() {},
    }),
  };
}
