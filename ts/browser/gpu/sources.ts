// What can be drawn from: images as everywhere, and whatever a page can show.

import { isObject } from '../../core/check.js';
import { wrongValue } from '../../core/errors.js';
import type { Framer } from '../../core/framing.js';
import { checkImage, checkPixels, type Raster } from '../../core/image.js';
import type { Request } from '../../core/request.js';
import type { PixelData } from '../../core/types.js';
import { toRgba } from '../formats.js';
import type { Host } from '../host.js';

export type Pixels = PixelData | Exclude<TexImageSource, ImageData>;

const KINDS = [
  'HTMLImageElement',
  'HTMLCanvasElement',
  'HTMLVideoElement',
  'ImageBitmap',
  'OffscreenCanvas',
  'VideoFrame',
];

export function isElement(source: unknown): source is Exclude<Pixels, PixelData> & Record<string, number> {
  return isObject(source) && KINDS.includes(Object.prototype.toString.call(source).slice('[object '.length, -1));
}

function checkSource(name: string, source: unknown, limit: number): Raster<Pixels> {
  if (!isElement(source)) return checkImage(name, source, limit);
  const width = source.videoWidth ?? source.naturalWidth ?? source.displayWidth ?? source.width;
  const height = source.videoHeight ?? source.naturalHeight ?? source.displayHeight ?? source.height;
  if (!width || !height) throw wrongValue(`The input "${name}" has no pixels. Wait until it has loaded`);
  checkPixels(`The input "${name}"`, width, height, limit);
  return {
    data: source,
    rect: [0, 0, width, height],
    channels: 4,
    stride: 4 * width,
    pixelType: 'u8',
    pixelSize: [1, 1],
  };
}

/** Checks calls as `host` does, with elements allowed as inputs. */
export function framerOf(host: Host): Framer<Pixels> {
  const { signature } = host;
  return {
    signature,
    request: (input, params, options) => host.requestOf(checkSource, input, params, options),
    domain: (request) => host.domain(request as Request<never>),
  };
}

/** As WebGL takes it. */
export function forUpload(picture: Raster<Pixels>): TexImageSource | Uint8Array | Float32Array {
  if (isElement(picture.data)) return picture.data;
  const rgba = new (picture.pixelType === 'u8' ? Uint8Array : Float32Array)(4 * picture.rect[2] * picture.rect[3]);
  toRgba(picture as Raster, rgba);
  return rgba;
}

/** As WebAssembly takes it. */
export function decoded(picture: Raster<Pixels>): Raster {
  if (!isElement(picture.data)) return picture as Raster;
  const [, , width, height] = picture.rect;
  const context = new OffscreenCanvas(width, height).getContext('2d', { willReadFrequently: true });
  context?.drawImage(picture.data, 0, 0, width, height);
  return { ...picture, data: context?.getImageData(0, 0, width, height).data as Uint8ClampedArray };
}
