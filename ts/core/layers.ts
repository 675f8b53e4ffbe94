// Cube maps and volumes as the compiler takes them: one image, with the layers one below the other.

import { count, isObject } from './check.js';
import { wrongType, wrongValue } from './errors.js';
import { checkImage, checkPixels, DEFAULT_PIXEL_LIMIT, newRaster, paste, toImage } from './image.js';
import type { Signature } from './signature.js';
import type { Image } from './types.js';

export function packCube(name: string, given: readonly unknown[], limit = DEFAULT_PIXEL_LIMIT): Image {
  if (given.length !== 6) throw wrongType(name, 'six images: +X, -X, +Y, -Y, +Z, -Z', given);
  const faces = Array.from(given, (face, index) => checkImage(`${name}[${index}]`, face, limit));
  const { rect, pixelType, channels } = faces[0] as (typeof faces)[number];
  const side = rect[2];
  checkPixels(name, side, 6 * side, limit);
  const strip = newRaster([0, 0, side, 6 * side], pixelType, channels, [1, 1]);
  for (const [index, face] of faces.entries()) {
    if (face.rect[2] !== side || face.rect[3] !== side || face.pixelType !== pixelType || face.channels !== channels)
      throw wrongValue(`The faces of ${name} must be squares of one size, one type and as many channels`);
    paste(strip, { ...face, rect: [0, index * side, side, side] });
  }
  return toImage(strip);
}

/** Its first slice lies above the x axis, which tells the compiled code how high each is. */
export function packVolume(name: string, { data, width, height, depth, channels }: Record<string, unknown>): Image {
  const rows = count(`${name}.height`, height);
  return { data, width, channels, height: rows * count(`${name}.depth`, depth), y: -rows } as Image;
}

/** The same inputs, with each cube map and volume packed. `rectOf` tells where one lies that is packed already. */
export function withLayersPacked(
  signature: Signature,
  input: unknown,
  limit: number,
  rectOf = (name: string, image: unknown) => checkImage(name, image, limit).rect,
): unknown {
  if (!isObject(input) || !signature.inputs.some(({ name }) => signature.about('layers', name))) return input;
  const pack = ([key, given]: [string, unknown]) => {
    const layers = signature.about('layers', key);
    const name = `input.${key}`;
    if (!layers || !isObject(given)) return [key, given];
    if (layers === 'cube' && Array.isArray(given)) return [key, packCube(name, given, limit)];
    if (layers === 'volume' && 'depth' in given) return [key, packVolume(name, given)];
    const [, top, width, height] = rectOf(name, given);
    if (layers === 'cube' ? height === 6 * width : top < 0 && height % top === 0) return [key, given];
    const wanted =
      layers === 'cube' ? 'six images, or one that has them one below the other' : '{ width, height, depth, data }';
    throw wrongValue(`Expected ${name} to be a ${layers === 'cube' ? 'cube map' : layers}: ${wanted}`);
  };
  return Object.fromEntries(Object.entries(input).map(pack));
}
