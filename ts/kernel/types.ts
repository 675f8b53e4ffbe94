import type {
  Bytes,
  Channels,
  Diagnostic,
  Frame,
  FrameOptions,
  Image,
  KernelInfo,
  Params,
  PerFrame,
  PictureOptions,
  PixelData,
  RenderOptions,
  Slice,
  Volume,
} from '../core/types.js';
import type { Texture } from '../effects/texture.js';

/** Images by input name. One that the kernel never reads may be left out. */
export type Input<Name extends string = string> = { readonly [Key in Name]?: Image | Texture | undefined };

/** The same, with volumes, and with the six faces of a `samplerCube`: +X, -X, +Y, -Y, +Z, -Z. */
type CallInput<Name extends string> = {
  readonly [Key in Name]?: Image | Texture | readonly Image[] | Volume | undefined;
};

/** The arguments of a call that gives bytes: it asks for them, or has inputs of bytes, or has none. */
type ForBytes<Given, Plain, Values, Options> =
  | [input?: Plain, params?: Values, options?: Options & { pixelType?: 'u8' | undefined }]
  | [input: Given | undefined, params: Values | undefined, options: Options & { pixelType: 'u8' }];
type ByteImage = Image<Uint8Array | Uint8ClampedArray>;
type ByteInput<Name extends string> = { readonly [Key in Name]?: ByteImage | undefined };
type ByteCall<Name extends string, InputName extends string> = ForBytes<
  CallInput<InputName>,
  ByteInput<InputName>,
  Params<Name>,
  RenderOptions
>;

/**
 * `Output<Bytes>` or `Output`. Chosen by a condition, the two can be assigned to each other, so a variable that starts
 * with bytes may later hold a result of any pixel type.
 */
type Drawn<Data> = { [name: string]: Image<[Data] extends [Bytes] ? Bytes : PixelData> & { channels: Channels } };

/** Part of the plane, in the kernel's coordinates. Its bounds may be infinite. */
export type Region = [x0: number, y0: number, x1: number, y1: number];

/** How to compile. */
export interface CompileOptions {
  /** The name to show in diagnostics. */
  filename?: string | undefined;
  /** Macros, as if each had a `#define`. `true` and `false` stand for 1 and 0. */
  defines?: Readonly<Record<string, string | number | boolean>> | undefined;
  /** With `'flash'`, a .pbk computes what Adobe's bytecode of it did in Flash, and not what the language says. */
  semantics?: 'flash' | undefined;
  /** With false, no machine code is ever generated for this kernel. The interpreter gives the same pixels. */
  jit?: boolean | undefined;
  /** Reports what Flash cannot do, and sets `AIF_FLASH_TARGET`. */
  target?: 'flash' | undefined;
  /** A shader's vertex shader, which runs at the four corners of the frame. */
  vertex?: string | Uint8Array | undefined;
  /**
   * Serves `#include`, which without it is an error. `path` is as written, and `from` is the including file's name:
   * `filename`, or for an included file its path joined to the folder of the one that included it.
   */
  include?: ((path: string, from: string) => string | Uint8Array) | undefined;
}

/** What a kernel's region functions say, for some inputs and parameters. */
export interface Regions {
  /** The output's domain of definition: where it can have pixels. */
  dod: Region;
  /** The part of an input, by default the first, that a region of the output is computed from. */
  needed(region: Readonly<Region>, inputName?: string): Region;
  /** The part of the output that a region of an input, by default the first, affects. */
  changed(region: Readonly<Region>, inputName?: string): Region;
}

/**
 * A compiled kernel, graph, shader or bytecode file. Its methods are bound, so they can be passed around by themselves.
 * `pixelbend types` gives an imported kernel the names of its parameters and of its inputs.
 */
export interface Kernel<Name extends string = string, InputName extends string = string> extends KernelInfo {
  /** What the compiler accepted with doubts. */
  readonly warnings: Diagnostic[];
  /**
   * Renders the first output on the thread pool, at the size of the first input. A lone image goes to the first
   * input, and parameters that follow from a size are filled in. The result equals the command line's.
   */
  render(
    ...args: ForBytes<
      Image | Texture | CallInput<InputName>,
      ByteImage | ByteInput<InputName>,
      Params<Name>,
      PictureOptions
    >
  ): Promise<Image<Bytes> & { channels: Channels }>;
  render(
    input?: Image | Texture | CallInput<InputName>,
    params?: Params<Name>,
    options?: PictureOptions,
  ): Promise<Image & { channels: Channels }>;
  /** Renders on the calling thread. */
  createOutput(width: number, height: number, ...args: ByteCall<Name, InputName>): Drawn<Bytes>;
  createOutput(
    width: number,
    height: number,
    input?: CallInput<InputName>,
    params?: Params<Name>,
    options?: RenderOptions,
  ): Drawn<PixelData>;
  /** Renders `count` rows from `start`, on the calling thread. */
  createPartialOutput(
    width: number,
    height: number,
    start: number,
    count: number,
    ...args: ByteCall<Name, InputName>
  ): Drawn<Bytes>;
  createPartialOutput(
    width: number,
    height: number,
    start: number,
    count: number,
    input?: CallInput<InputName>,
    params?: Params<Name>,
    options?: RenderOptions,
  ): Drawn<PixelData>;
  /** Renders on the thread pool. Inputs are copied at the call, unless they are textures or in shared memory. */
  createOutputAsync(width: number, height: number, ...args: ByteCall<Name, InputName>): Promise<Drawn<Bytes>>;
  createOutputAsync(
    width: number,
    height: number,
    input?: CallInput<InputName>,
    params?: Params<Name>,
    options?: RenderOptions,
  ): Promise<Drawn<PixelData>>;
  /** Renders on the thread pool, and yields bands of rows from the top. Leaving the loop stops the work. */
  slices(
    width: number,
    height: number,
    ...args: ByteCall<Name, InputName>
  ): AsyncGenerator<Slice<Bytes>, void, undefined>;
  slices(
    width: number,
    height: number,
    input?: CallInput<InputName>,
    params?: Params<Name>,
    options?: RenderOptions,
  ): AsyncGenerator<Slice, void, undefined>;
  /**
   * Renders an animation on the thread pool, in order and a few frames ahead. It sets the parameters for size, time,
   * frame and, given a `count`, a transition's progress, unless `params` does. Persistent buffers go from frame to frame.
   */
  frames(
    width: number,
    height: number,
    input: PerFrame<CallInput<InputName>> | undefined,
    params: PerFrame<Params<Name>> | undefined,
    options: FrameOptions & { pixelType: 'u8' },
  ): AsyncGenerator<Frame<Bytes>, void, undefined>;
  frames(
    width: number,
    height: number,
    input?: PerFrame<CallInput<InputName>>,
    params?: PerFrame<Params<Name>>,
    options?: FrameOptions,
  ): AsyncGenerator<Frame, void, undefined>;
  /** Binds the kernel to the caller's own images, to draw into them again and again. */
  create(
    input: CallInput<InputName> | undefined,
    output: Readonly<Record<string, Image>>,
    params?: Params<Name>,
    options?: RenderOptions,
  ): KernelInstance;
  /** Runs the region functions. */
  regions(
    input?: CallInput<InputName>,
    params?: Params<Name>,
    options?: Pick<RenderOptions, 'timeout' | 'limits'>,
  ): Regions;
  /** Frees its memory now, or when the jobs that use it have ended. Any later use is an error. */
  dispose(): void;
  /** The same as `dispose()`, for `using`. */
  [Symbol.dispose](): void;
}

/** A kernel with its images. It reads and writes them in place, on the calling thread. */
export interface KernelInstance {
  /** Every parameter's value. Change it in place, or assign another object. */
  params: { -readonly [Name in keyof Params]: Params[Name] };
  /** The whole column and row that `evaluatePixel` draws. */
  outputCoord: [number, number];
  /** Computes the dependents. The other methods do so by themselves after a parameter has changed. */
  evaluateDependents(): void;
  /** Draws the pixel at `outputCoord`. */
  evaluatePixel(): void;
  /** Draws `count` rows from the output's row `start`. By default, all. */
  evaluateRows(start?: number, count?: number): void;
}
