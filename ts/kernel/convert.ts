import type { Image, RenderOptions } from '../core/types.js';
import { compileKernel } from './compile.js';
import type { Kernel } from './types.js';

/** Compiles, when it is first needed, a kernel that gives an expression of the input pixel `p`. */
export function pointwise(expression: string): () => Kernel {
  let kernel: Kernel | undefined;
  return () => {
    const body = `pixel4 p = sampleNearest(src, outCoord()); dst = ${expression};`;
    kernel ??= compileKernel(
      `kernel Convert { input image4 src; output pixel4 dst; void evaluatePixel() { ${body} } }`,
    );
    return kernel;
  };
}

export const copier = pointwise('p');

/** A kernel of `src` and `dst`, applied to the whole of an image. */
export function applied(kernel: Kernel, src: Image, options?: RenderOptions): Image {
  return kernel.createOutput(src.width, src.height, { src }, {}, { origin: [src.x ?? 0, src.y ?? 0], ...options })
    .dst as Image;
}
