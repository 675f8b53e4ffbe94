import { wrongType } from '../core/errors.js';
import type { Framer } from '../core/framing.js';
import { checkImage, type Raster, type Rect } from '../core/image.js';
import { Request } from '../core/request.js';
import { Signature } from '../core/signature.js';
import type { Image, KernelInfo, PixelData } from '../core/types.js';
import { checkTexture } from '../effects/texture.js';
import { type Addon, addon, native } from '../native.js';
import { shared } from '../shared-state.js';
import type { PersistentBuffers } from './buffers.js';
import type { SourceFiles } from './source-files.js';
import type { Kernel } from './types.js';

export type Source = PixelData | Addon.Texture;
export type NativeRequest = Request<Source>;

/** Stands for an input that was left out. */
const NOTHING = { data: new Uint8Array(0), rect: [0, 0, 0, 0], channels: 4, stride: 0, pixelSize: [1, 1] };

const programs = shared('programs', () => new WeakMap<object, Program>());

function checkInput(name: string, image: unknown, limit: number): Raster<Source> {
  return checkTexture(name, image, limit) ?? checkImage(name, image, limit);
}

/** What lies behind a {@link Kernel}. */
export class Program implements Framer<Source> {
  readonly handle: Addon.Program;
  readonly signature: Signature;
  readonly files: SourceFiles;
  /** The decoded pictures that an ISF shader imports, by input name. */
  readonly imports: ReadonlyMap<string, Image>;

  static isKernel(value: unknown): value is Kernel {
    return programs.has(value as object);
  }

  /** What a kernel declares, whatever has been done to its public description. */
  static infoOf(kernel: Kernel): KernelInfo {
    return Program.of(kernel).signature.info;
  }

  static of(kernel: unknown): Program {
    const program = programs.get(kernel as object);
    if (!program) throw wrongType('kernel', 'a kernel from compileKernel or loadKernel', kernel);
    return program;
  }

  constructor(handle: Addon.Program, files: SourceFiles, imports: ReadonlyMap<string, Image> = new Map()) {
    this.files = files;
    this.imports = imports;
    this.handle = handle;
    this.signature = new Signature(handle.describe(), imports);
  }

  /** Makes {@link Program.of} know a kernel. */
  backs(kernel: Kernel): Kernel {
    programs.set(kernel, this);
    return kernel;
  }

  request(input: unknown, params: unknown, options: unknown): NativeRequest {
    return new Request(this.signature, checkInput, input, params, options);
  }

  /** Computes what depends on the parameters alone. */
  bind(request: NativeRequest, frame: Rect = [0, 0, 0, 0]): Addon.Binding {
    return native(() => addon.Binding.of(this.arguments(request, frame), request.settings.timeout));
  }

  domain(request: NativeRequest): number[] {
    const binding = this.bind(request);
    return native(() => binding.domain());
  }

  /** A request as the addon takes it. `span` is the part of `frame` that will be drawn. */
  arguments(
    { parameters, inputs, pixelSize, edge, alpha, settings }: NativeRequest,
    frame: Rect,
    span = frame,
    buffers?: PersistentBuffers,
  ): Addon.Arguments {
    const { iterations, pixels } = settings;
    const pictures: Addon.Raster[] = inputs.map((picture) => picture ?? { ...NOTHING, pixelSize });
    for (const index of this.signature.buffers.keys())
      pictures.push({ ...NOTHING, data: buffers?.textures[index] ?? NOTHING.data, pixelSize });
    return {
      program: this.handle,
      parameters,
      inputs: pictures,
      keepsState: buffers !== undefined,
      edge,
      isPremultiplied: alpha === 'premultiplied',
      frame,
      span,
      pixelSize,
      iterations,
      pixels,
    };
  }
}
