// All that a picture can come from.
import { readFile } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { types } from 'node:util';
import type { Sharp } from 'sharp';
import { isObject } from '../core/check.js';
import { coded, messageOf, wrongType } from '../core/errors.js';
import { isBytes } from '../core/image.js';
import type { Channels, Image } from '../core/types.js';
import { openPictureFile, type PictureFile } from './decode.js';

/** A path, the URL of a file, a file's bytes in any form, or a sharp pipeline. */
export type ImageSource =
  string | URL | Uint8Array | ArrayBuffer | Blob | AsyncIterable<Uint8Array> | ReadableStream | Sharp;

/** A source that can be read as often as wanted, even if it was a stream. */
export type HeldSource =
  { path: string } | { name: string; bytes(): Promise<Uint8Array> } | { picture(): Promise<PictureFile> };

export function checkPath(path: unknown): string {
  if (path instanceof URL || (typeof path === 'string' && path.startsWith('file://'))) return fileURLToPath(path);
  if (typeof path !== 'string') throw wrongType('path', 'a string or a URL', path);
  return path;
}

export function readPictureFile(path: string): Promise<Buffer> {
  return readFile(path).catch((error) => {
    throw error.code === 'EISDIR' ? Object.assign(error, { message: `${path} is a folder, not an image` }) : error;
  });
}

/** An uncompressed TIFF holds all that a pipeline can give: any channels and depth, many frames, and an orientation. */
async function readPipeline(pipeline: Sharp): Promise<PictureFile> {
  const name = 'The sharp pipeline';
  const fail = (cause: unknown) => {
    throw coded(new Error(`${name} failed: ${messageOf(cause)}`, { cause }), 'ERR_IMAGE');
  };
  const metadata = await pipeline.metadata().catch(fail);
  if ((metadata.orientation ?? 1) > 1) pipeline.withMetadata();
  const tiff = await pipeline.tiff({ compression: 'none', predictor: 'none' }).toBuffer().catch(fail);
  return openPictureFile(tiff, name, undefined, metadata);
}

function once<T>(read: () => Promise<T>): () => Promise<T> {
  let result: Promise<T> | undefined;
  return () => {
    result ??= read();
    return result;
  };
}

export function holdSource(source: unknown): HeldSource {
  const ofBytes = (name: string, read: () => Promise<Uint8Array>) => ({ name, bytes: once(read) });
  if (typeof source === 'string' || source instanceof URL) return { path: checkPath(source) };
  if (isBytes(source) || types.isAnyArrayBuffer(source)) {
    const copy = Buffer.from(isBytes(source) ? source : new Uint8Array(source));
    return ofBytes('The data', async () => copy);
  }
  if (isObject(source)) {
    if (typeof source.toColourspace === 'function') {
      const pipeline = (source as unknown as Sharp).clone();
      return { picture: () => readPipeline(pipeline.clone()) };
    }
    if (typeof source.arrayBuffer === 'function')
      return ofBytes('The blob', async () => new Uint8Array(await (source as unknown as Blob).arrayBuffer()));
    if (Symbol.asyncIterator in source) {
      // An error before anything reads it would end the process. Reading reports it all the same.
      if (typeof source.on === 'function') source.on('error', () => {});
      return ofBytes('The stream', () => buffer(source as AsyncIterable<Uint8Array>));
    }
  }
  throw wrongType('the source', 'a path, bytes, a Blob, a stream or a sharp instance', source);
}

/** A source that has to be a picture. */
export async function openPicture(source: unknown): Promise<PictureFile> {
  const held = holdSource(source);
  if ('path' in held) return openPictureFile(await readPictureFile(held.path), held.path);
  return 'bytes' in held ? openPictureFile(await held.bytes(), held.name) : held.picture();
}

export async function firstFrameOf(source: unknown): Promise<Image & { channels: Channels }> {
  const [first] = await (await openPicture(source)).decode({});
  return first;
}
