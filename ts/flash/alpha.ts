// Flash keeps its bitmaps premultiplied, and a shader sees them so. Lists of floats pass as they are.

import type { Image, Input, RenderOptions } from '../index.js';
import { applied, pointwise } from '../kernel/convert.js';

const premultiplier = pointwise('pixel4(p.rgb * p.a, p.a)');
const unpremultiplier = pointwise('pixel4(p.a > 0.0 ? p.rgb / p.a : float3(0.0), p.a)');

export const premultiplied = (image: Image) => applied(premultiplier(), image);
export const unpremultiplied = (image: Image) => applied(unpremultiplier(), image);

/**
 * The input and options of a render that premultiplies the inputs that are not `floats`, and what is left to do to
 * its result. `options.pixelType` is the target's, if that is known.
 */
export function asInFlash(
  input: Input,
  floats: string[],
  options: RenderOptions,
  isForImage: boolean,
): { input: Input; options: RenderOptions; finish(result: Image): Image } {
  if (isForImage && floats.length === 0)
    return { input, options: { ...options, alpha: 'premultiplied' }, finish: (result) => result };
  const exactly = { pixelType: 'f32', channels: 4 } as const;
  const entries = Object.entries(input).map(([name, image]) => [
    name,
    image && !floats.includes(name) ? applied(premultiplier(), image as Image, exactly) : image,
  ]);
  const { pixelType = 'u8', channels } = options;
  return {
    input: Object.fromEntries(entries),
    options: { ...options, ...(isForImage && exactly), alpha: 'straight' },
    finish: (result) => (isForImage ? applied(unpremultiplier(), result, { pixelType, channels }) : result),
  };
}
