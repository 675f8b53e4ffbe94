import { count, integer, oneOf, optionalSignal, optionsOf, pair, record } from './check.js';
import { outOfRange, unknownName, warn, wrongType } from './errors.js';
import {
  type Allocator,
  checkChannels,
  checkPixels,
  checkRect,
  coordinate,
  DEFAULT_PIXEL_LIMIT,
  newRaster,
  type Raster,
  type Rect,
  toImage,
} from './image.js';
import { EDGES, type Signature } from './signature.js';
import type { Alpha, Channels, Edge, Output, PixelType } from './types.js';

/** A slice is at most this many pixels by default, unless one row is more. */
const SLICE_PIXELS = 2 ** 20;

/** The names of {@link RenderOptions}, and of the job options that may share their object. */
export const RENDER_OPTIONS =
  'pixelType channels edge sampling supersample alpha origin timeout limits signal onProgress rows after priority'.split(
    ' ',
  );

const LIMITS = ['pixels', 'iterations'];

/** {@link RenderOptions}, checked and filled in. */
export interface Settings {
  pixelType: PixelType | undefined;
  channels: Channels;
  edge: Edge | undefined;
  /** These two take other code, so whoever has a compiler checks them. */
  sampling: unknown;
  supersample: unknown;
  alpha: Alpha | undefined;
  origin: [number, number];
  timeout: number;
  pixels: number;
  iterations: number;
  signal: AbortSignal | undefined;
  onProgress: ((fraction: number) => void) | undefined;
  rows: number | undefined;
}

function limit(name: string, value: unknown): number {
  return value === Number.POSITIVE_INFINITY ? Number.MAX_SAFE_INTEGER : count(`limits.${name}`, value, 0);
}

export function checkOptions(options: unknown): Settings {
  const given = optionsOf(options, RENDER_OPTIONS, 'warn');
  const { pixelType, channels = 4, edge, alpha, origin, timeout = Number.POSITIVE_INFINITY, onProgress, rows } = given;
  const limits = record('limits', given.limits);
  const { pixels = DEFAULT_PIXEL_LIMIT, iterations = 2 ** 22 } = limits;
  for (const name of Object.keys(limits)) if (!LIMITS.includes(name)) warn(unknownName('limit', name, LIMITS).message);
  if (typeof timeout !== 'number') throw wrongType('timeout', 'a number', timeout);
  if (!(timeout >= 0)) throw outOfRange('timeout', 'at least 0', timeout);
  if (onProgress !== undefined && typeof onProgress !== 'function')
    throw wrongType('onProgress', 'a function', onProgress);
  return {
    pixelType: pixelType === undefined ? undefined : oneOf('pixelType', pixelType, ['u8', 'u16', 'i16', 'f32']),
    channels: checkChannels('channels', channels),
    edge: edge === undefined ? undefined : oneOf('edge', edge, EDGES),
    sampling: given.sampling,
    supersample: given.supersample,
    alpha: alpha === undefined ? undefined : oneOf('alpha', alpha, ['straight', 'premultiplied']),
    origin: origin === undefined ? [0, 0] : pair('origin', origin, coordinate),
    timeout,
    pixels: limit('pixels', pixels),
    iterations: limit('iterations', iterations),
    signal: optionalSignal(given.signal),
    onProgress: onProgress as Settings['onProgress'],
    rows: rows === undefined ? undefined : count('rows', rows),
  };
}

/** Whether a call asks for sampling that a kernel's code does not have, or for another edge than it has built in. */
export function needsOtherCode(
  { edge: declared, info }: Signature,
  { edge, sampling, supersample = 1 }: Partial<Pick<Settings, 'edge' | 'sampling' | 'supersample'>>,
): boolean {
  if (sampling !== undefined || supersample !== 1) return true;
  if (edge !== declared && (edge === 'mirror' || (edge && declared === 'mirror'))) return true;
  return Boolean(edge) && Object.keys(info.metadata).some((key) => /^(project|sampling\.|layers\.)/.test(key));
}

/** Checks one input. `limit` is the most pixels that it may have. */
export type InputCheck<Data> = (name: string, image: unknown, limit: number) => Raster<Data>;

/** The arguments of one call, checked. */
export class Request<Data> {
  readonly signature: Signature;
  readonly settings: Settings;
  readonly parameters: Float64Array;
  readonly inputs: (Raster<Data> | undefined)[];
  readonly pixelType: PixelType;
  readonly edge: Edge;
  readonly alpha: Alpha;
  /** The first input that the caller gave. */
  readonly first: Raster<Data> | undefined;
  /** Of the outputs. */
  pixelSize: [number, number];

  constructor(signature: Signature, checkInput: InputCheck<Data>, input: unknown, params: unknown, options: unknown) {
    this.signature = signature;
    this.settings = checkOptions(options);
    this.parameters = signature.encode(params);
    this.inputs = signature.arrange('input', input, (name, image) => checkInput(name, image, this.settings.pixels));
    this.edge = this.settings.edge ?? signature.edge;
    this.alpha = this.settings.alpha ?? signature.alpha;
    this.first = this.inputs.find((picture, index) => picture && signature.setsSize(index));
    this.pixelType = this.settings.pixelType ?? this.first?.pixelType ?? 'u8';
    this.pixelSize = this.first?.pixelSize ?? [1, 1];
  }

  /** The whole output, if so many of its rows fit in one buffer. */
  frame(width: unknown, height: unknown, rowsAtOnce = Number.POSITIVE_INFINITY): Rect {
    const rect: Rect = [...this.settings.origin, count('width', width), count('height', height)];
    checkPixels('The output', rect[2], Math.min(rect[3], rowsAtOnce), this.settings.pixels);
    return checkRect('the output', rect);
  }

  /** The frame, and some rows of it. */
  band(width: unknown, height: unknown, start: unknown, rows: unknown): [frame: Rect, band: Rect] {
    const frame = this.frame(width, height, count('count', rows));
    return [frame, rowsOf(frame, start, rows)];
  }

  /** The frame, and the rows in each of its slices. */
  sliced(width: unknown, height: unknown): [frame: Rect, rows: number] {
    const [across, down] = [count('width', width), count('height', height)];
    const fitting = Math.floor(Math.min(SLICE_PIXELS, this.settings.pixels) / across);
    const rows = this.settings.rows ?? Math.max(1, Math.min(fitting, Math.ceil(Math.max(down / 16, 1024 / across))));
    return [this.frame(across, down, rows), rows];
  }

  /** New buffers for a window of each output. */
  allocate(window: Rect, allocator?: Allocator): Raster[] {
    return this.signature.outputs.map(() =>
      newRaster(window, this.pixelType, this.settings.channels, this.pixelSize, allocator),
    );
  }

  /** Those buffers as the caller gets them. */
  named(pictures: Raster[]): Output {
    return Object.fromEntries(
      pictures.map((picture, index) => [this.signature.outputs[index]?.name, toImage(picture)]),
    );
  }
}

export function rowsOf([x, y, width, height]: Rect, start: unknown, rows: unknown, least = 1): Rect {
  const first = integer('start', start, 0, height - least);
  return [x, y + first, width, integer('count', rows ?? height - first, least, height - first)];
}
