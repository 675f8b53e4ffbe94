import { count } from '../core/check.js';
import { fieldsOf } from '../core/image.js';
import { contentsOf } from '../effects/texture.js';
import type { Image, Kernel, RenderOptions } from '../index.js';
import { argumentsOf, type Shader } from './shader.js';

/** Flash's `ShaderFilter`: a shader applied to an image, which it may grow. Beyond the image all is transparent. */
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

  #call(given: Image, options?: RenderOptions): [Kernel, Parameters<Kernel['createOutput']>] {
    const image = contentsOf(given) ? given : fieldsOf(given);
    const { kernel, input, params } = argumentsOf(this.shader, [image]);
    const extension = (side: 'left' | 'right' | 'top' | 'bottom') =>
      count(`${side}Extension`, this[`${side}Extension`], 0);
    const [width, height] = [
      image.width + extension('left') + extension('right'),
      image.height + extension('top') + extension('bottom'),
    ];
    return [
      kernel,
      [
        width,
        height,
        input,
        params,
        {
          ...options,
          edge: 'transparent',
          origin: [(image.x ?? 0) - extension('left'), (image.y ?? 0) - extension('top')],
        },
      ],
    ];
  }

  /** The filtered image. Its `x` and `y` say how far it has grown to the left and upward. */
  apply(image: Image): Image {
    const [kernel, args] = this.#call(image);
    return Object.values(kernel.createOutput(...args)).at(-1) as Image;
  }

  /** The same on the thread pool. */
  async applyAsync(image: Image, options?: Pick<RenderOptions, 'signal' | 'timeout' | 'onProgress'>): Promise<Image> {
    const [kernel, args] = this.#call(image, options);
    return Object.values(await kernel.createOutputAsync(...args)).at(-1) as Image;
  }
}
