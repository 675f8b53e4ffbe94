// Finds out what a source is.

import { open, stat, writeFile } from 'node:fs/promises';
import { isObject } from '../../core/check.js';
import { packCube, packVolume } from '../../core/layers.js';
import type { Image } from '../../core/types.js';
import { contentsOf, type Texture } from '../../effects/texture.js';
import type { Clip, Recipe, Run } from '../clip.js';
import { openPictureFile } from '../decode.js';
import { isFilm, isSoundFile } from '../ffmpeg/codecs.js';
import { probe } from '../ffmpeg/probe.js';
import { firstFrameOf, holdSource, readPictureFile } from '../source.js';
import { temporaryFile } from '../temporary.js';
import { filmClip } from './film.js';
import { fileClip, pixelsClip } from './pictures.js';

/** How many bytes tell a film from a picture. */
const HEAD = 400;

/** The starts of the usual films and sound files. HEIC and AVIF photos lie in the same box as MP4 does. */
const FILM_STARTS = [
  /^.{4}(ftyp(?!avi[fs]|hei[cxms]|hev[cx]|mif1|msf1|crx )|moov|mdat|wide)/s,
  /^.E\xdf\xa3/s,
  /^RIFF.{4}(AVI |WAVE)/s,
  /^(FLV|OggS|fLaC|ID3|YUV4MPEG2|FORM.{4}AIF|\0\0.\xba|\xff[\xf1-\xf3\xf9-\xfb])/s,
  /^G(?!IF8).{187}G.{187}G/s,
];

function startsLikeFilm(bytes: Uint8Array): boolean {
  const start = Buffer.from(bytes.subarray(0, HEAD)).toString('latin1');
  return FILM_STARTS.some((pattern) => pattern.test(start));
}

async function headOf(path: string): Promise<Uint8Array> {
  const file = await open(path);
  try {
    const { buffer, bytesRead } = await file.read(Buffer.alloc(HEAD), 0, HEAD, 0);
    return buffer.subarray(0, bytesRead);
  } finally {
    await file.close();
  }
}

/** Ffmpeg has to seek, so a film that is no file becomes one for the time of the run. */
async function bytesClip(bytes: Uint8Array, name: string, run: Run): Promise<Clip> {
  if (!startsLikeFilm(bytes)) return fileClip(await openPictureFile(bytes, name));
  const path = temporaryFile(run);
  await writeFile(path, bytes, { flag: 'r+' });
  return filmClip(await probe(path, name, run));
}

async function pathClip(path: string, run: Run): Promise<Clip> {
  // A pipe can be read only once.
  if (!(await stat(path)).isFile()) return bytesClip(await readPictureFile(path), path, run);
  if (isFilm(path) || isSoundFile(path) || startsLikeFilm(await headOf(path)))
    return filmClip(await probe(path, path, run));
  const again = run.isCrowded ? () => readPictureFile(path) : undefined;
  return fileClip(await openPictureFile(await readPictureFile(path), path, again));
}

function isPixels(source: unknown): source is Image | Texture {
  return contentsOf(source) !== undefined || (isObject(source) && 'data' in source && 'width' in source);
}

/** Takes hold of a source now. `name` is what errors call one that has no path. */
export function sourceRecipe(source: unknown, name?: string): Recipe {
  if (Array.isArray(source)) {
    const faces = async () => Promise.all(source.map(async (face) => (isPixels(face) ? face : firstFrameOf(face))));
    return async (run) => pixelsClip(packCube('a cube map', await faces(), run.limits.pixels), run);
  }
  if (isPixels(source) && 'depth' in source)
    return async (run) => pixelsClip(packVolume('a volume', { ...source }), run);
  if (isPixels(source)) return async (run) => pixelsClip(source, run);
  const held = holdSource(source);
  return async (run) => {
    if ('path' in held) return pathClip(held.path, run);
    return 'bytes' in held ? bytesClip(await held.bytes(), name ?? held.name, run) : fileClip(await held.picture());
  };
}
