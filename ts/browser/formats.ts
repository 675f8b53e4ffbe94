// The module knows only RGBA, as bytes or as floats. These convert to and from the rest, rounding as the addon does.

import type { Raster } from '../core/image.js';

const FULL_SCALE = { u8: 255, u16: 65535, i16: 32767, f32: 1 };
/** Which of red, green, blue and alpha a pixel of one to four channels holds. */
const HELD = [[0], [0, 3], [0, 1, 2], [0, 1, 2, 3]];

type Rgba = Uint8Array | Float32Array;

export function toRgba({ data, rect: [, , width, height], channels, stride, pixelType }: Raster, rgba: Rgba): void {
  const isFloat = rgba instanceof Float32Array;
  const [scale, opaque] = isFloat ? [Math.fround(1 / FULL_SCALE[pixelType]), 1] : [1, 255];
  const step = channels > 2 ? 1 : 0;
  for (let y = 0, to = 0; y < height; y++) {
    if (channels === 4 && scale === 1) {
      rgba.set(data.subarray(y * stride, y * stride + 4 * width), 4 * y * width);
      continue;
    }
    for (let from = y * stride, end = from + width * channels; from < end; from += channels) {
      for (let colour = 0; colour < 3; colour++) rgba[to++] = (data[from + colour * step] as number) * scale;
      rgba[to++] = channels % 2 === 0 ? (data[from + channels - 1] as number) * scale : opaque;
    }
  }
}

/** Copies a run of pixels to `start` in a picture's data. */
export function fromRgba(rgba: Rgba, { data, channels, pixelType }: Raster, start: number): void {
  const scale = rgba instanceof Float32Array ? FULL_SCALE[pixelType] : 1;
  if (channels === 4 && scale === 1) {
    data.set(rgba, start);
    return;
  }
  const held = HELD[channels - 1] as number[];
  for (let from = 0, to = start; from < rgba.length; from += 4) {
    for (const channel of held) {
      const value = rgba[from + channel] as number;
      // Adding 2^23 in binary32 rounds to even.
      data[to++] =
        scale === 1 ? value : Math.fround(Math.fround(Math.min(Math.max(value, 0), 1) * scale) + 2 ** 23) - 2 ** 23;
    }
  }
}
