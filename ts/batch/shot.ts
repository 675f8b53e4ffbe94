// One render from files to files, as plain data. The command line runs it here, or sends it to a worker.

import { DEFAULT_SIZE, frameWhole } from '../core/framing.js';
import { checkPixels } from '../core/image.js';
import { rowsOf } from '../core/request.js';
import type { Image, Kernel, Output, PixelType, RenderOptions, Texture } from '../index.js';
import { applied, copier } from '../kernel/convert.js';
import { Program } from '../kernel/program.js';
import { type RenderCall, renderLater } from '../kernel/render.js';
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
  /** Scales the inputs first, to cover this width and height. One of them may be 0, which keeps the proportions. */
  resize?: [number, number] | undefined;
  /** The second at which an animated input is read. Without it, each of its frames gives one of the output. */
  time?: number | undefined;
  /** Sizes and places the output to its domain of definition. */
  fit?: boolean | undefined;
  /** What the inputs are converted to first. */
  inputPixel?: PixelType | undefined;
  /** What is rendered. By default the type of the first input. */
  outputPixel?: PixelType | undefined;
  /** What a sample outside an image gives. */
  edge?: RenderOptions['edge'];
  /** What the kernel reads and writes. */
  alpha?: RenderOptions['alpha'];
  /** Milliseconds for the render. */
  timeout?: number | undefined;
  /** Of the output files. By default their extensions tell. */
  format?: string | undefined;
  /** For a lossy format, from 1 to 100. */
  quality?: number | undefined;
  /** Keeps every level in WebP or AVIF. */
  lossless?: boolean | undefined;
  /** The CSS colour that transparency is laid on in a JPEG. By default white. */
  background?: string | undefined;
  /** Keeps the first input's EXIF, XMP and resolution. */
  keepMetadata?: boolean | undefined;
}

/** Which of how many bands of rows. */
export type Band = [index: number, count: number];

/** A shot's render, given its decoded inputs. */
export function renderCallOf(
  kernel: Kernel,
  { params, size, fit, inputPixel, outputPixel, edge, alpha, timeout }: Omit<Shot, 'outputs'>,
  images: Record<string, Image | Texture>,
  { onProgress, signal }: Pick<RenderOptions, 'onProgress' | 'signal'> = {},
): RenderCall {
  const converted = (image: Image | Texture) =>
    inputPixel ? applied(copier(), image as Image, { pixelType: inputPixel }) : image;
  const input = Object.fromEntries(Object.entries(images).map(([name, image]) => [name, converted(image)]));
  const program = Program.of(kernel);
  // What has grown beyond the picture fades out, whatever a kernel declares. A shader cannot grow.
  const beyond = fit && !('dialect' in program.signature.info.metadata) ? 'transparent' : undefined;
  const options = { size, pixelType: outputPixel, edge: edge ?? beyond, alpha, timeout, onProgress, signal };
  const { request, frame } = frameWhole(program, [input, params, options], { fit, fallback: DEFAULT_SIZE });
  return { program, request, frame, span: frame };
}

/** Renders on the thread pool: all rows, or `[start, count]` of them. */
export function render(renderCall: RenderCall, [start, count]: number[] = [0]): Promise<Output> {
  const span = rowsOf(renderCall.frame, start, count);
  checkPixels('The output', span[2], span[3], renderCall.request.settings.pixels);
  return renderLater(defaultPool(), { ...renderCall, span }, { priority: 0 });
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
