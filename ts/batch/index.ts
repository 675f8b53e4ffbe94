// What the command line, the studio and the workers need of files beyond `pixelbend/io`.

import { pipelineOf, recipeOf } from '../io/bend.js';
import type { OutputOptions, Pipeline } from '../io/index.js';
import { toFile } from '../io/sinks/index.js';
import { sourceRecipe } from '../io/sources/index.js';
import { type Sequence, sequenceClip } from '../io/sources/pictures.js';

export { writeAtomically } from '../io/atomic.js';
export { ByteReader } from '../io/byte-reader.js';
export type { Recipe } from '../io/clip.js';
export { encode, formatNamed, holdsAnimation, still } from '../io/encode.js';
export { filmFormatNamed, isFilm } from '../io/ffmpeg/codecs.js';
export { numberingOf } from '../io/sinks/numbering.js';
export { checkOutput } from '../io/sinks/options.js';
export { openPicture } from '../io/source.js';
export { durationsOf } from '../io/sources/pictures.js';
export { type Band, encodingOf, type Setup, type Shot } from './shot.js';
export { showcase, standIn } from './showcase.js';
export { type Playing, pipelineOfTake, remembered, type Take } from './take.js';

/** A source with a name of its own in errors. */
export function named(source: unknown, name: string): Pipeline {
  return pipelineOf(sourceRecipe(source, name));
}

/** Frames that are made elsewhere. */
export function sequence(frames: Sequence): Pipeline {
  return pipelineOf(async () => sequenceClip(frames));
}

/** As `toFile`, but the path is never a pattern. With `nameOf`, each frame gets a file of that name. */
export function writeTo(
  pipeline: Pipeline,
  path: string,
  options: OutputOptions,
  nameOf?: (index: number) => string,
): Promise<void> {
  return toFile(recipeOf(pipeline), path, options, nameOf);
}
