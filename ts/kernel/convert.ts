import type { Image, RenderOptions } from '../core/types.js';
import { compileKernel } from './compile.js';
import type { Kernel } from './types.js';

/** Compiles a kernel when it is first needed. */
export function lazyKernel(source: string): () => Kernel {
  let kernel: Kernel | undefined;
  return () => {
    kernel ??= compileKernel(source);
    return kernel;
  };
}

/** A kernel that gives an expression of the input pixel `p`. */
export function pointwise(expression: string): () => Kernel {
  const body = `pixel4 p = sampleNearest(src, outCoord()); dst = ${expression};`;
  return lazyKernel(`kernel Convert { input image4 src; output pixel4 dst; void evaluatePixel() { ${body} } }`);
}

export const copier = pointwise('p');

/** A kernel of `src` and `dst`, applied to the whole of an image. */
export function applied(kernel: Kernel, src: Image, options?: RenderOptions): Image {
  return kernel.createOutput(src.width, src.height, { src }, {}, { origin: [src.x ?? 0, src.y ?? 0], ...options })
    .dst as Image;
}
