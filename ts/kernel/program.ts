import { record } from '../core/check.js';
import { warn, wrongType, wrongValue } from '../core/errors.js';
import type { Framer } from '../core/framing.js';
import { checkImage, type Raster, type Rect } from '../core/image.js';
import { withLayersPacked } from '../core/layers.js';
import { checkOptions, needsOtherCode, Request } from '../core/request.js';
import { Signature } from '../core/signature.js';
import type { Image, KernelInfo, PixelData } from '../core/types.js';
import { checkTexture } from '../effects/texture.js';
import { type Addon, addon, native } from '../native.js';
import { shared } from '../shared-state.js';
import type { PersistentBuffers } from './buffers.js';
import { compileFiles } from './compiler.js';
import { type Choices, checkSampling, type SamplingOptions } from './sampling.js';
import { resolverFrom, type SourceFiles } from './source-files.js';
import { standInFor, standInNotice } from './stand-ins.js';
import type { Kernel } from './types.js';

export type Source = PixelData | Addon.Texture;
export type NativeRequest = Request<Source>;

/** Stands for an input that was left out. */
const NOTHING = { data: new Uint8Array(0), rect: [0, 0, 0, 0], channels: 4, stride: 0, pixelSize: [1, 1] };

/** The forms of one kernel that are kept, for calls that ask for their own sampling. */
const MOST_VARIANTS = 16;

const programs = shared('programs', () => new WeakMap<object, Program>());

function checkInput(name: string, image: unknown, limit: number): Raster<Source> {
  return checkTexture(name, image, limit) ?? checkImage(name, image, limit);
}

/** What lies behind a {@link Kernel}. */
export class Program implements Framer<Source> {
  readonly handle: Addon.Program;
  readonly signature: Signature;
  readonly files: SourceFiles;
  /** The decoded pictures that a shader imports, by input name. */
  readonly imports: ReadonlyMap<string, Image>;
  /** The files that some of those only stand in for. */
  readonly standIns = new Map<string, string>();
  /** A chain cannot be compiled again from its files. */
  isChain = false;
  readonly #variants = new Map<string, Addon.Program>();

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
    const description = handle.describe();
    const all = new Map(imports);
    for (const { key, value } of description.metadata.filter(({ key }) => key.startsWith('medium.'))) {
      const input = key.slice('medium.'.length);
      const standIn = all.has(input) ? undefined : standInFor(String(value));
      if (standIn) all.set(input, standIn);
      if (standIn) this.standIns.set(input, String(value));
    }
    this.files = files;
    this.imports = all;
    this.handle = handle;
    this.signature = new Signature(description, all);
  }

  /** Makes {@link Program.of} know a kernel. */
  backs(kernel: Kernel): Kernel {
    programs.set(kernel, this);
    return kernel;
  }

  request(input: unknown, params: unknown, options: unknown): NativeRequest {
    const request = new Request(this.signature, checkInput, this.packed(input, options), params, options);
    this.handleFor(request.settings);
    for (const [name, file] of this.standIns) if (!record('input', input)[name]) warn(standInNotice(file));
    return request;
  }

  /** Inputs with each cube map and volume as one image. */
  packed(input: unknown, options: unknown): unknown {
    if (!this.signature.inputs.some(({ name }) => this.signature.about('layers', name))) return input;
    const { pixels } = checkOptions({ limits: record('options', options).limits });
    return withLayersPacked(this.signature, input, pixels, (name, image) => checkInput(name, image, pixels).rect);
  }

  /** The same files, compiled with other choices. */
  compiledWith(choices: Choices): Addon.Program {
    if (this.isChain) throw wrongValue('Each kernel of a chain has its own sampling');
    const { includes, isForFlash = false } = this.files;
    return compileFiles(this.files, includes.length > 0 ? resolverFrom(includes) : undefined, {
      ...choices,
      isForFlash,
    });
  }

  /** The code for a call's sampling, which is compiled when it is first asked for. */
  handleFor(options: SamplingOptions): Addon.Program {
    if (!needsOtherCode(this.signature, options)) return this.handle;
    const choices = checkSampling(this.signature, options);
    const key = JSON.stringify(choices);
    // This throws if the kernel has been disposed.
    if (!this.#variants.has(key)) native(() => this.handle.describe());
    const variant = this.#variants.get(key) ?? this.compiledWith(choices);
    this.#variants.delete(key);
    this.#variants.set(key, variant);
    if (this.#variants.size > MOST_VARIANTS) this.#variants.delete(this.#variants.keys().next().value as string);
    return variant;
  }

  dispose(): void {
    for (const handle of [this.handle, ...this.#variants.values()]) handle.dispose();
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
      program: this.handleFor(settings),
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
