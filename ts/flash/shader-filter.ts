import { count } from '../core/check.js';
import { checkImage, fieldsOf } from '../core/image.js';
import { contentsOf } from '../effects/texture.js';
import type { Image, Kernel, Output, RenderOptions } from '../index.js';
import { asInFlash } from './alpha.js';
import { argumentsOf, type Shader } from './shader.js';

/** Flash's `ShaderFilter`: a shader applied to an image, which it may grow. The shader sees premultiplied colour,
 * and beyond the image all is transparent. */
export class ShaderFilter {
  /** Its first input gets the image. */
  shader: Shader<object> | null;
  /** Pixels to add on the left. */
  leftExtension = 0;
  /** On the right. */
  rightExtension = 0;
  /** Above. */
  topExtension = 0;
  /** Below. */
  bottomExtension = 0;

  /** The shader may also be set later. */
  constructor(shader: Shader<object> | null = null) {
    this.shader = shader;
  }

  #call(
    given: Image,
    options?: RenderOptions,
  ): [Kernel, Parameters<Kernel['createOutput']>, (output: Output) => Image] {
    const image = contentsOf(given) ? given : fieldsOf(given);
    const { kernel, input, params, floats } = argumentsOf(this.shader, [image]);
    const extension = (side: 'left' | 'right' | 'top' | 'bottom') =>
      count(`${side}Extension`, this[`${side}Extension`], 0);
    const [width, height] = [
      image.width + extension('left') + extension('right'),
      image.height + extension('top') + extension('bottom'),
    ];
    const origin = [(image.x ?? 0) - extension('left'), (image.y ?? 0) - extension('top')] as const;
    const pixelType = (contentsOf(image)?.picture ?? checkImage('image', image, Number.POSITIVE_INFINITY)).pixelType;
    const call = asInFlash(kernel, input, floats, { ...options, edge: 'transparent', origin, pixelType }, true);
    // Of several outputs, Flash draws the last.
    return [
      kernel,
      [width, height, call.input, params, call.options],
      (output) => call.finish(Object.values(output).at(-1) as Image),
    ];
  }

  /** The filtered image. Its `x` and `y` say how far it has grown to the left and upward. */
  apply(image: Image): Image {
    const [kernel, args, finish] = this.#call(image);
    return finish(kernel.createOutput(...args));
  }

  /** The same on the thread pool. */
  async applyAsync(image: Image, options?: Pick<RenderOptions, 'signal' | 'timeout' | 'onProgress'>): Promise<Image> {
    const [kernel, args, finish] = this.#call(image, options);
    return finish(await kernel.createOutputAsync(...args));
  }
}
