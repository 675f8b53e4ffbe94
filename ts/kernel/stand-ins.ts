// Noise of our own in place of Shadertoy's noise textures, which cannot be shipped. It has their sizes and their habits.

import { packVolume } from '../core/layers.js';
import type { Image } from '../core/types.js';

/** By the start of the site's file name. */
const NOISES: Record<string, { side: number; depth?: number }> = {
  f735bee5: { side: 256 },
  '0c7bf5fe': { side: 256 },
  cbcbb5a6: { side: 64 },
  '0a405623': { side: 64 },
  aea6b99d: { side: 32, depth: 32 },
  '27012b4e': { side: 32, depth: 32 },
};

/** Shaders get two slices of 3D noise from one sample, since green is red and alpha is blue, moved by this much. */
const SLICE_OFFSET = { x: 37, y: 17 };

function randomByte(seed: number): number {
  const once = Math.imul(seed ^ (seed >>> 16), 0x7feb352d);
  const twice = Math.imul(once ^ (once >>> 15), 0x846ca68b);
  return (twice ^ (twice >>> 16)) & 255;
}

/** What stands in for a file of the site's, if anything does. */
export function standInFor(file: string): Image | undefined {
  const key = file.slice(0, 8);
  const { side, depth = 1 } = (Object.hasOwn(NOISES, key) ? NOISES[key] : undefined) ?? {};
  if (!side) return undefined;
  const data = Uint8ClampedArray.from({ length: 4 * side * side * depth }, (_, index) => {
    const isMoved = depth === 1 && index % 2 === 1;
    const x = ((index >> 2) % side) - (isMoved ? SLICE_OFFSET.x : 0);
    const y = Math.floor(index / 4 / side) - (isMoved ? SLICE_OFFSET.y : 0);
    const texel = ((y + side * depth) % (side * depth)) * side + ((x + side) % side);
    return randomByte(1 + 4 * texel + (index % 4) - Number(isMoved));
  });
  const slice = { data, width: side, height: side };
  return depth === 1 ? slice : packVolume(file, { ...slice, depth });
}

export function standInNotice(file: string): string {
  return `Noise of our own stands in for ${file}, so the pattern differs from the site's. Put that file beside the project to get the same`;
}
