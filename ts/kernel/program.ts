import { wrongType } from '../core/errors.js';
import { checkImage, type Picture, type Rect } from '../core/image.js';
import { Request } from '../core/request.js';
import { Signature } from '../core/signature.js';
import type { PixelData } from '../core/types.js';
import { pictureOf } from '../effects/texture.js';
import type { Addon } from '../native.js';
import type { Kernel } from './types.js';

export type Source = PixelData | Addon.Texture;
export type NativeRequest = Request<Source>;

/** Stands for an input that was left out. */
const NOTHING = { data: new Uint8Array(0), rect: [0, 0, 0, 0], channels: 4, stride: 0, pixelSize: [1, 1] };

const programs = new WeakMap<object, Program>();

function checkInput(name: string, image: unknown, limit: number): Picture<Source> {
  return pictureOf(image) ?? checkImage(name, image, limit);
}

/** What lies behind a {@link Kernel}. */
export class Program {
  readonly handle: Addon.Program;
  readonly signature: Signature;

  static of(kernel: unknown): Program {
    const program = programs.get(kernel as object);
    if (!program) throw wrongType('kernel', 'a kernel from compileKernel or loadKernel', kernel);
    return program;
  }

  constructor(handle: Addon.Program) {
    this.handle = handle;
    this.signature = new Signature(handle.describe());
  }

  /** Makes {@link Program.of} know a kernel. */
  backs(kernel: Kernel): Kernel {
    programs.set(kernel, this);
    return kernel;
  }

  request(input: unknown, params: unknown, options: unknown): NativeRequest {
    return new Request(this.signature, checkInput, input, params, options);
  }

  /** A request as the addon takes it. `span` is the part of `frame` that will be drawn. */
  arguments({ parameters, inputs, pixelSize, settings }: NativeRequest, frame: Rect, span = frame): Addon.Arguments {
    const { edge, iterations, pixels } = settings;
    return {
      program: this.handle,
      parameters,
      inputs: inputs.map((picture) => picture ?? { ...NOTHING, pixelSize }),
      edge,
      frame,
      span,
      pixelSize,
      iterations,
      pixels,
    };
  }
}
