import { count, integer, isObject, pair } from './check.js';
import { coded, outOfRange, overLimit, wrongType } from './errors.js';
import type { Channels, Image, PixelData, PixelType } from './types.js';

/** Whole pixels. */
export type Rect = [x: number, y: number, width: number, height: number];

/** No image reaches further from the origin than this. */
export const MAX_COORDINATE = 2 ** 29;
export const DEFAULT_PIXEL_LIMIT = 2 ** 28;

export const ARRAYS = { u8: Uint8ClampedArray, u16: Uint16Array, i16: Int16Array, f32: Float32Array };

const PIXEL_TYPES = new Map<unknown, PixelType>([
  ['Uint8Array', 'u8'],
  ['Uint8ClampedArray', 'u8'],
  ['Uint16Array', 'u16'],
  ['Int16Array', 'i16'],
  ['Float32Array', 'f32'],
]);

/** An image whose fields have each been read once, checked and filled in. */
export interface Raster<Data = PixelData> {
  data: Data;
  pixelType: PixelType;
  rect: Rect;
  channels: Channels;
  stride: number;
  pixelSize: [number, number];
}

/** What a typed array really is, whichever realm made it and whatever its own properties claim. */
function intrinsic(key: PropertyKey): (this: unknown) => unknown {
  return Object.getOwnPropertyDescriptor(Object.getPrototypeOf(Uint8Array.prototype), key)?.get as () => unknown;
}

const tagOf = intrinsic(Symbol.toStringTag);
export const lengthOf = intrinsic('length');

export function pixelTypeOf(data: unknown): PixelType | undefined {
  return PIXEL_TYPES.get(tagOf.call(data));
}

export function isBytes(value: unknown): value is Uint8Array {
  return pixelTypeOf(value) === 'u8';
}

export function coordinate(name: string, value: unknown): number {
  return integer(name, value, -MAX_COORDINATE, MAX_COORDINATE);
}

export function checkChannels(name: string, value: unknown): Channels {
  return integer(name, value, 1, 4) as Channels;
}

export function checkPixels(name: string, width: number, height: number, limit: number): void {
  if (width * height > limit) {
    throw overLimit(
      'pixels',
      `${name} is ${width} x ${height}, which is more than ${limit} pixels (the \`pixels\` limit)`,
    );
  }
}

export function checkRect(name: string, rect: Rect): Rect {
  const far = Math.max(rect[0] + rect[2], rect[1] + rect[3]);
  if (far > MAX_COORDINATE) throw outOfRange(`the far edge of ${name}`, `at most ${MAX_COORDINATE}`, far);
  return rect;
}

/** It must still be above 0 as a 32-bit float. */
function pixelLength(name: string, value: unknown): number {
  if (typeof value !== 'number') throw wrongType(name, 'a number', value);
  if (Math.fround(value) > 0 && Number.isFinite(Math.fround(value))) return value;
  throw outOfRange(name, 'a finite number above 0', value);
}

/** The fields of an image, each read once, for code that looks at them before they are checked. */
export function fieldsOf<T>(image: T): T {
  if (!isObject(image)) return image;
  const { data, width, height, channels, stride, x, y, pixelSize } = image;
  return { data, width, height, channels, stride, x, y, pixelSize } as T;
}

export function checkImage(name: string, image: unknown, limit: number): Raster {
  if (!isObject(image)) throw wrongType(name, 'an image: { data, width, height }', image);
  const { data, channels: statedChannels, stride: statedStride, x = 0, y = 0, pixelSize } = image;
  const pixelType = pixelTypeOf(data);
  if (!pixelType)
    throw wrongType(`${name}.data`, 'a Uint8Array, Uint8ClampedArray, Uint16Array, Int16Array or Float32Array', data);
  const [width, height] = [count(`${name}.width`, image.width), count(`${name}.height`, image.height)];
  checkPixels(name, width, height, limit);

  const length = lengthOf.call(data) as number;
  const detached = length === 0 ? '. Was its buffer transferred?' : '';
  const wrongLength = (expected: string) =>
    coded(
      new RangeError(`Expected ${name}.data to have a length of ${expected}, but it has ${length}${detached}`),
      'ERR_OUT_OF_RANGE',
    );
  const padded = statedStride === undefined ? undefined : integer(`${name}.stride`, statedStride, width, 2 ** 32 - 1);
  const inferred = padded ? Math.min(4, Math.floor(padded / width)) : length / (width * height);
  if (statedChannels === undefined && ![1, 2, 3, 4].includes(inferred))
    throw wrongLength(`${width} x ${height} times 1, 2, 3 or 4 channels`);

  const channels = checkChannels(`${name}.channels`, statedChannels ?? inferred);
  const stride = count(`${name}.stride`, padded ?? width * channels, width * channels);
  const needed = (height - 1) * stride + width * channels;
  if (length < needed) throw wrongLength(`at least ${needed}`);
  return {
    data: data as PixelData,
    pixelType,
    rect: checkRect(name, [coordinate(`${name}.x`, x), coordinate(`${name}.y`, y), width, height]),
    channels,
    stride,
    pixelSize: pixelSize === undefined ? [1, 1] : pair(`${name}.pixelSize`, pixelSize, pixelLength),
  };
}

/** May offer memory of so many bytes, which need not be zero. */
export type Allocator = (bytes: number) => ArrayBuffer | undefined;

export function newRaster(
  rect: Rect,
  pixelType: PixelType,
  channels: Channels,
  pixelSize: [number, number],
  allocator?: Allocator,
): Raster {
  const [Pixels, stride] = [ARRAYS[pixelType], rect[2] * channels];
  try {
    const offered = allocator?.(stride * rect[3] * Pixels.BYTES_PER_ELEMENT);
    return {
      data: offered ? new Pixels(offered) : new Pixels(stride * rect[3]),
      pixelType,
      rect,
      channels,
      stride,
      pixelSize,
    };
  } catch (cause) {
    throw coded(
      new RangeError(`There is no memory for an image of ${rect[2]} x ${rect[3]}`, { cause }),
      'ERR_OUT_OF_MEMORY',
    );
  }
}

/** A picture with no gap between rows, as callers see it. */
export function toImage({
  data,
  rect: [x, y, width, height],
  channels,
  pixelSize,
}: Raster): Image & { channels: Channels } {
  const image = { data, width, height, channels, x, y };
  return pixelSize[0] === 1 && pixelSize[1] === 1 ? image : { ...image, pixelSize: [...pixelSize] };
}

/** Copies the rows of `patch` to their place in `whole`, which has the same format. */
export function paste(whole: Raster, patch: Raster): void {
  const corner = (patch.rect[1] - whole.rect[1]) * whole.stride + (patch.rect[0] - whole.rect[0]) * whole.channels;
  for (let row = 0; row < patch.rect[3]; row++) {
    const start = row * patch.stride;
    whole.data.set(patch.data.subarray(start, start + patch.rect[2] * patch.channels), corner + row * whole.stride);
  }
}
