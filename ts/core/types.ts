/** The storage of an image. An integer channel runs from 0 to its type's maximum; a float channel is as it is. */
export type PixelData = Uint8Array | Uint8ClampedArray | Uint16Array | Int16Array | Float32Array;

/** The storage of a result in bytes, which `new ImageData(…)` takes as it is. */
export type Bytes = ReturnType<Uint8ClampedArray['slice']>;

/** How one channel is stored. */
export type PixelType = 'u8' | 'u16' | 'i16' | 'f32';

/** Grey, grey with alpha, RGB or RGBA. */
export type Channels = 1 | 2 | 3 | 4;

/** What a sample outside an image gives: transparent black, the nearest pixel, the image again, or its reflection. */
export type Edge = 'transparent' | 'clamp' | 'repeat' | 'mirror';

/** How one input is read. */
export interface Sampling {
  edge?: Edge | undefined;
  /** What a shader's `texture` does. By default `linear`. */
  filter?: 'nearest' | 'linear' | 'mipmap' | undefined;
}

/** What a `sampler3D` takes. Its data runs along x, then y, then z. */
export interface Volume extends Pick<Image, 'data' | 'width' | 'height' | 'channels'> {
  depth: number;
}

/** Whether a kernel works on colour as it is, or on colour times alpha. */
export type Alpha = 'straight' | 'premultiplied';

/** Pixels in rows from the top. An `ImageData` is one, and so is sharp's `{ data, ...info }`. */
export interface Image<Data extends PixelData = PixelData> {
  /** The channels of each pixel, side by side. */
  data: Data;
  /** Pixels in a row. */
  width: number;
  /** Rows. */
  height: number;
  /** By default, inferred from the length of `data`. */
  channels?: Channels;
  /** Elements from one row to the next. By default there is no gap. */
  stride?: number;
  /** The column of its first pixel. By default 0. */
  x?: number;
  /** The row of its first pixel. By default 0. */
  y?: number;
  /** The width and height of one pixel in the kernel's coordinates. By default 1 by 1. */
  pixelSize?: [number, number];
}

/** Images by output name, in the order of their declaration. */
export type Output<Data extends PixelData = PixelData> = Record<string, Image<Data> & { channels: Channels }>;

/** Some rows of a render. */
export interface Slice<Data extends PixelData = PixelData> {
  /** The first row. */
  start: number;
  /** How many rows. */
  count: number;
  /** Those rows of each output. */
  output: Output<Data>;
}

/** A number, a boolean, or a flat list with matrices column by column. A string is a number, a colour such as `'#ff8800'`, or the name of a menu's entry. */
export type ParameterValue = number | boolean | string | ArrayLike<number | boolean | string>;

/** Values by parameter name. One that is missing takes its default. */
export type Params<Name extends string = string> = { readonly [Key in Name]?: ParameterValue | undefined };

/** The value of a metadata entry. Vectors and matrices are flat arrays. */
export type MetadataValue = string | number | boolean | number[] | boolean[];

/** What a kernel declares about one parameter. */
export interface ParameterInfo {
  /** As in the language: `float`, `int2`, `float3x3`, or `float[9]` for an array. */
  type: string;
  /** Its place among the parameters, from 0. */
  index: number;
  /** A hint for controls. It is not enforced. */
  minValue?: MetadataValue;
  /** Likewise. */
  maxValue?: MetadataValue;
  /** What it is when not given. */
  defaultValue: number | boolean | number[] | boolean[];
  /** All its metadata, as written. */
  metadata: Record<string, MetadataValue>;
}

/** An error or a warning from the compiler. */
export interface Diagnostic {
  /** An error stops compilation, and a warning does not. */
  severity: 'error' | 'warning';
  /** What is wrong, in one line. */
  message: string;
  /** The file that it points into, if that is not the main one: an included file, or a vertex shader. */
  file?: string;
  /** Where it starts, from 1. Bytecode is all on line 1. */
  line: number;
  /** From 1, in UTF-16 units. */
  column: number;
  /** The line where it ends. */
  endLine: number;
  /** Just past its end. */
  endColumn: number;
  /** For bytecode, the offset of the record at fault. */
  offset?: number;
  /** What to do about it. */
  help?: string;
  /** All of the above as text, with a code frame. */
  formatted: string;
}

/** What pixelbend throws and rejects with, other than a signal's reason and the file system's errors. */
export interface PixelbendError extends Error {
  /** Stable across releases. The manual's page on the API lists them. */
  code: `ERR_${string}` | 'ABORT_ERR' | 'ENOENT';
  /** With `ERR_COMPILE`, and with `ERR_LIMIT` from the compiler. */
  diagnostics?: Diagnostic[];
  /** With `ERR_LIMIT`: its name. */
  limit?: string;
}

/** The limits that a call can change. */
export interface Limits {
  /** Pixels in one buffer. By default 2^28. */
  pixels: number;
  /** Loop iterations for one pixel, or for one run of any other function. By default 2^22. */
  iterations: number;
}

/** How to render. */
export interface RenderOptions {
  /** Of the outputs. By default that of the first input, or else `u8`, which comes as a `Uint8ClampedArray`. */
  pixelType?: PixelType | undefined;
  /** Of the outputs. By default 4. */
  channels?: Channels | undefined;
  /** By default what the kernel declares, and else `clamp` for a shader and `transparent` for the rest. */
  edge?: Edge | undefined;
  /** By the name of an input. It wins over `edge`, and over what the kernel declares. */
  sampling?: Readonly<Record<string, Sampling | undefined>> | undefined;
  /** Takes so many samples across and down for each pixel, from 1 to 16, and averages them. */
  supersample?: number | undefined;
  /** What the kernel reads and writes. Images are always straight. By default what it declares, and else `straight`. */
  alpha?: Alpha | undefined;
  /** The column and row of the output's first pixel. By default 0, 0. */
  origin?: readonly [number, number] | undefined;
  /** Milliseconds from the call, after which it fails with `ERR_TIMEOUT`. */
  timeout?: number | undefined;
  /** Passing one fails with `ERR_LIMIT`. */
  limits?: Partial<Limits> | undefined;
  /** Stops an async render, which then rejects with `signal.reason`. */
  signal?: AbortSignal | undefined;
  /** Called during an async render with a fraction that rises to 1. If it throws, the render fails with that error. */
  onProgress?: ((fraction: number) => void) | undefined;
  /** Rows in each slice. */
  rows?: number | undefined;
}

/** How to render a whole picture. */
export interface PictureOptions extends RenderOptions {
  /** The width and height of the result. By default the first input's, or that of a generator's `generated()` region. */
  size?: readonly [number, number] | undefined;
}

/** How to render an animation. */
export interface FrameOptions extends RenderOptions {
  /** Frames in a second. By default 30. */
  fps?: number | undefined;
  /** How many frames. By default there is no end. */
  count?: number | undefined;
}

/** One frame of an animation. */
export interface Frame<Data extends PixelData = PixelData> {
  /** From 0. */
  index: number;
  /** In seconds: `index / fps`. */
  time: number;
  /** Its images. */
  output: Output<Data>;
}

/** A value, or a function that gives it for each frame. */
export type PerFrame<T> = T | ((frame: { index: number; time: number }) => T | undefined | PromiseLike<T | undefined>);

/** What a kernel shows to its caller. */
export interface KernelInfo {
  /** The name that it declares. */
  readonly name: string;
  /** `namespace`, `vendor`, `version`, `description` and any others. */
  readonly metadata: Record<string, MetadataValue>;
  /** By name, in the order of their declaration. */
  readonly parameters: Record<string, ParameterInfo>;
  /** Likewise. */
  readonly inputImages: Record<string, { channels: Channels }>;
  /** Likewise. */
  readonly outputImages: Record<string, { channels: Channels }>;
}
