// One render from files to files, as plain data. The command line runs it here, or sends it to a worker.

import { wrongValue } from '../core/errors.js';
import { sizeParams } from '../core/hints.js';
import type { Image, Kernel, Output, Params, PixelType, RenderOptions } from '../index.js';
import type { PersistentBuffers } from '../kernel/buffers.js';
import { applied, copier } from '../kernel/convert.js';

import { Program } from '../kernel/program.js';
import { renderLater } from '../kernel/render.js';
import { defaultPool } from '../queue/default-pool.js';

/** One render, from image files to image files. */
export interface Shot {
  /** Files by input name. */
  inputs?: Record<string, string> | undefined;
  /** Files by output name. An output that is not listed is not written. */
  outputs: Record<string, string>;
  /** Those that are missing and follow from the size of a picture are filled in. */
  params?: Record<string, number | boolean | (number | boolean)[]> | undefined;
  /** The width and height of the output. By default that of the first input. */
  size?: [number, number] | undefined;
  /** Sizes and places the output to its domain of definition. */
  fit?: boolean | undefined;
  /** What the inputs are converted to first. */
  inputPixel?: PixelType | undefined;
  /** What is rendered. By default the type of the first input. */
  outputPixel?: PixelType | undefined;
  /** What a sample outside an image gives. */
  edge?: RenderOptions['edge'];
  /** Milliseconds for the render. */
  timeout?: number | undefined;
  /** Of the output files. By default their extensions tell. */
  format?: string | undefined;
  /** For a lossy format, from 1 to 100. */
  quality?: number | undefined;
}

/** A generator's size, if nothing else gives one. */
export const DEFAULT_SIZE: [number, number] = [960, 640];

/** Which of how many bands of rows. */
export type Band = [index: number, count: number];

export interface Framing {
  width: number;
  height: number;
  input: Record<string, Image>;
  params: Params;
  options: RenderOptions;
  buffers?: PersistentBuffers | undefined;
}

/** The arguments of a shot's render, given its decoded inputs. */
export function frame(kernel: Kernel, shot: Omit<Shot, 'outputs'>, images: Record<string, Image>): Framing {
  const { inputPixel, outputPixel, edge, timeout } = shot;
  const order = Object.keys(kernel.inputImages);
  const sorted = Object.entries(images).sort(([a], [b]) => order.indexOf(a) - order.indexOf(b));
  const input = Object.fromEntries(
    sorted.map(([name, image]) => [name, inputPixel ? applied(copier(), image, { pixelType: inputPixel }) : image]),
  );
  const [first] = Object.values(input);
  let [width, height] = shot.size ?? (first ? [first.width, first.height] : DEFAULT_SIZE);
  const params = { ...sizeParams(kernel, input, { width, height }), ...shot.params };
  const options: RenderOptions = { pixelType: outputPixel, edge, timeout };
  if (shot.fit) {
    const [x0, y0, x1, y1] = kernel.regions(input, params, { timeout }).dod;
    if (!Number.isFinite(x1 - x0 + y1 - y0) || x1 <= x0) {
      throw wrongValue(
        `The output of ${kernel.name} is ${x1 <= x0 ? 'empty' : 'endless'}, so nothing can be fitted to it. Give a size instead`,
      );
    }
    options.origin = [Math.floor(x0), Math.floor(y0)];
    [width, height] = [Math.ceil(x1) - Math.floor(x0), Math.ceil(y1) - Math.floor(y0)];
  }
  return { width, height, input, params, options };
}

export async function readInputs(shot: Shot, read: (path: string) => Promise<Image>): Promise<Record<string, Image>> {
  return Object.fromEntries(
    await Promise.all(Object.entries(shot.inputs ?? {}).map(async ([name, path]) => [name, await read(path)])),
  );
}

/** Renders on the thread pool: all rows, or `[start, count]` of them. */
export function render(
  kernel: Kernel,
  { width, height, input, params, options, buffers }: Framing,
  extra?: RenderOptions,
  rows = [0, height],
): Promise<Output> {
  const program = Program.of(kernel);
  const request = program.request(input, params, { ...options, ...extra });
  const [frame, span] = request.band(width, height, rows[0], rows[1]);
  return renderLater(defaultPool(), { program, request, frame, span, buffers }, { priority: 0 });
}

/** Calls `each` for every item, with at most `limit` under way, and reads the items only as it needs them. */
export async function forEachLimited<T>(
  items: Iterable<T>,
  limit: number,
  each: (item: T) => Promise<void>,
): Promise<void> {
  const iterator = items[Symbol.iterator]();
  let hasFailed = false;
  const drive = async () => {
    for (let next = iterator.next(); !next.done && !hasFailed; next = iterator.next()) {
      await each(next.value).catch((error) => {
        hasFailed = true;
        throw error;
      });
    }
  };
  for (const end of await Promise.allSettled(Array.from({ length: limit }, drive)))
    if (end.status === 'rejected') throw end.reason;
}
