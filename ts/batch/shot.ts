// One render from files to files, as plain data. The command line runs it here, or sends it to a worker.

import { extname } from 'node:path';
import type { PixelType, RenderOptions } from '../index.js';
import { checkEncoding, type Encoding } from '../io/encode.js';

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

/** All of a shot but where its results go. */
export type Setup = Omit<Shot, 'outputs'>;

export function encodingOf({ format, quality, lossless, background }: Setup, path: string): Encoding {
  const usual = path === '-' ? 'png' : extname(path).slice(1);
  return checkEncoding({ format: format ?? usual, quality, lossless, background });
}
