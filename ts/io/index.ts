import { readFile } from 'node:fs/promises';
import { extname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { record } from '../core/check.js';
import { wrongType } from '../core/errors.js';
import { isBytes } from '../core/image.js';
import type { Channels, Image } from '../index.js';
import { writeAtomically } from './atomic.js';
import { decode } from './decode.js';
import { encode } from './encode.js';

/** How to write an image. */
export interface WriteOptions {
  /** `png`, `jpeg`, `webp`, `tiff`, `avif` or `gif`. By default the file's extension tells. */
  format?: string | undefined;
  /** For a lossy format, from 1 to 100. By default 90. */
  quality?: number | undefined;
}

function checkPath(path: unknown, expected: string): string {
  if (path instanceof URL) return fileURLToPath(path);
  if (typeof path !== 'string') throw wrongType('path', expected, path);
  return path;
}

/**
 * Decodes an image file to upright RGBA in sRGB. It has bytes, 16-bit ints or floats, as the file does.
 *
 * @param source A path, or the bytes of a file.
 * @throws `ERR_IMAGE` if it is no image, or a damaged one.
 */
export async function readImage(source: string | URL | Uint8Array): Promise<Image & { channels: Channels }> {
  if (isBytes(source)) return decode(Buffer.from(source), 'The data');
  const path = checkPath(source, 'a path or the bytes of a file');
  const bytes = await readFile(path).catch((error) => {
    throw error.code === 'EISDIR' ? Object.assign(error, { message: `${path} is a folder, not an image` }) : error;
  });
  return decode(bytes, path);
}

/**
 * Encodes an image, and replaces the file in one step. PNG keeps 16 bits, and TIFF keeps floats too.
 */
export async function writeImage(image: Image, path: string | URL, options?: WriteOptions): Promise<void> {
  const file = checkPath(path, 'a string or a URL');
  const { format = extname(file).slice(1), quality }: WriteOptions = record('options', options);
  await writeAtomically(file, await encode(image, format, quality));
}
