import { extname } from 'node:path';
import { optionsOf } from '../core/check.js';
import type { Channels, Image } from '../index.js';
import { writeAtomically } from './atomic.js';
import { checkEncoding, encode, still, WRITE_OPTIONS, type WriteOptions } from './encode.js';
import { checkPath, firstFrameOf, type ImageSource } from './source.js';

export { bend } from './bend.js';
export type { DrawOptions, JoinOptions, Pipeline, ResizeOptions, Source, StepOptions, Transition } from './pipeline.js';
export type { RunOptions } from './run.js';
export type { PipelineFrame, PipelineMetadata } from './sinks/index.js';
export type { OutputOptions } from './sinks/options.js';
export type { SourceOptions } from './steps/cut.js';
export type { OverlayOptions } from './steps/overlay.js';
export type { SoundOptions } from './steps/sound.js';
export type { ImageSource, WriteOptions };

/**
 * Decodes an image file to upright RGBA in sRGB. It has bytes, 16-bit ints or floats, as the file does. Of an
 * animation it gives the first frame, and of a .cube file the table that `lookup-table` takes.
 *
 * @throws `ERR_IMAGE` if it is no image, or a damaged one.
 */
export async function readImage(source: ImageSource): Promise<Image & { channels: Channels }> {
  return firstFrameOf(source);
}

/** Encodes an image, and replaces the file in one step. PNG keeps 16 bits, and TIFF keeps floats too. */
export async function writeImage(image: Image, path: string | URL, options?: WriteOptions): Promise<void> {
  const file = checkPath(path);
  const { format = extname(file).slice(1), ...rest }: WriteOptions = optionsOf(options, WRITE_OPTIONS, 'warn');
  await writeAtomically(file, await encode(still(image), checkEncoding({ format, ...rest })));
}
