// Flash keeps its bitmaps premultiplied, and a shader sees them so. Lists of floats pass as they are.

import type { Image, Input, Kernel, RenderOptions } from '../index.js';
import { applied, pointwise } from '../kernel/convert.js';

const premultiplier = pointwise('pixel4(p.rgb * p.a, p.a)');
/** A bitmap has cut alpha to 1 by then, so a kernel that doubles all four channels does brighten. */
const unpremultiplier = pointwise('pixel4(p.a > 0.0 ? p.rgb / min(p.a, 1.0) : float3(0.0), p.a)');

/** No kernel from Flash's time says so. */
export const wantsStraight = ({ metadata }: Kernel) => metadata.alpha === 'straight';

export const premultiplied = (image: Image, options?: RenderOptions) => applied(premultiplier(), image, options);
export const unpremultiplied = (image: Image) => applied(unpremultiplier(), image);

/**
 * The input and options of a render that premultiplies the inputs that are not `floats`, and what is left to do to
 * its result. `options.pixelType` is the target's, if that is known.
 */
export function asInFlash(
  kernel: Kernel,
  input: Input,
  floats: string[],
  options: RenderOptions,
  isForImage: boolean,
): { input: Input; options: RenderOptions; finish(result: Image): Image } {
  if (wantsStraight(kernel)) return { input, options, finish: (result) => result };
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
