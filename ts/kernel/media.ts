// The files that a shader reads by itself: the pictures that ISF imports, and the media of a Shadertoy project.

import { extname, resolve } from 'node:path';
import { coded, messageOf } from '../core/errors.js';
import { checkPixels, DEFAULT_PIXEL_LIMIT } from '../core/image.js';
import { packCube, packVolume } from '../core/layers.js';
import type { Image } from '../core/types.js';
import { neighboursOf } from './neighbours.js';
import { Program } from './program.js';
import type { Imported, SourceFiles } from './source-files.js';

/** The most bytes in the file of an imported picture. */
const MOST_IMPORTED = 2 ** 28;
/** `BIN`, a zero, three sizes, the number of channels, a layout and a format. */
const VOLUME_HEADER = 20;
const FLOAT_FORMAT = 10;

/** The site's .bin files. It becomes RGBA as in WebGL, where missing colours are 0 and a missing alpha is 1. */
export function decodeVolume(bytes: Uint8Array, name: string): Image {
  const file = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  const refusal = (problem: string) => coded(new Error(`${name} ${problem}`), 'ERR_IMAGE');
  if (file.length < VOLUME_HEADER || file.toString('latin1', 0, 3) !== 'BIN')
    throw refusal('is no volume of Shadertoy');
  const [width = 0, height = 0, depth = 0] = [4, 8, 12].map((offset) => file.readUInt32LE(offset));
  const channels = file.readUInt8(16);
  const size = file.readUInt16LE(18) === FLOAT_FORMAT ? 4 : 1;
  checkPixels(name, width, height * depth, DEFAULT_PIXEL_LIMIT);
  const texels = width * height * depth;
  if (texels === 0 || channels < 1 || channels > 4 || file.length < VOLUME_HEADER + texels * channels * size)
    throw refusal('is a damaged volume');
  const data = (size === 4 ? new Float32Array(4 * texels) : new Uint8ClampedArray(4 * texels)).map((_, index) => {
    if (index % 4 >= channels) return index % 4 < 3 ? 0 : size === 4 ? 1 : 255;
    const offset = VOLUME_HEADER + size * (channels * (index >> 2) + (index % 4));
    return size === 4 ? file.readFloatLE(offset) : file.readUInt8(offset);
  });
  return packVolume(name, { data, width, height, depth });
}

/** The same program, with pictures for the inputs that it imports. */
export async function withImports(
  program: Program,
  { imports, films }: Pick<SourceFiles, 'imports' | 'films'>,
): Promise<Program> {
  if (imports.length === 0 && !films) return program;
  const { decode } = await import('../io/decode.js');
  const images = new Map<string, Image>();
  for (const input of new Set(imports.map(({ input }) => input))) {
    const layers = program.signature.about('layers', input);
    const files = imports.filter((file) => file.input === input);
    const decoded = await Promise.all(
      files.map(({ bytes, name }) => (layers === 'volume' ? decodeVolume : decode)(bytes, name)),
    );
    images.set(input, layers === 'cube' ? packCube(files[0]?.name ?? input, decoded) : (decoded[0] as Image));
  }
  return new Program(program.handle, { ...program.files, imports, films }, images);
}

/** A cube map's further faces are numbered: `x.jpg`, `x_1.jpg` and so on. */
function facesOf(file: string): string[] {
  const ending = extname(file);
  return [file, ...[1, 2, 3, 4, 5].map((face) => `${file.slice(0, file.length - ending.length)}_${face}${ending}`)];
}

/** A medium that is not there is left to the caller, who may have it as an input. */
export function mediaOf({ signature }: Program, filename: string): Pick<SourceFiles, 'imports' | 'films'> {
  const read = (path: string, most: number) => neighboursOf(filename, most)(`./${path}`, filename);
  const found = (path: string) => {
    try {
      return resolve(read(path, 0).name);
    } catch {
      return undefined;
    }
  };
  const imports: Imported[] = [];
  const films: [string, string][] = [];
  for (const { name: input, isUsed } of signature.inputs) {
    const imported = isUsed ? signature.about('imported', input) : undefined;
    const medium = String(signature.about('medium', input) ?? '');
    const place = medium && found(medium);
    const type = signature.about('mediumType', input);
    if (place && (type === 'video' || type === 'music')) films.push([input, place]);
    else if (place || typeof imported === 'string') {
      for (const path of type === 'cubemap' ? facesOf(medium) : [medium || String(imported)]) {
        try {
          imports.push({ input, ...read(path, MOST_IMPORTED) });
        } catch (cause) {
          const error = new Error(`${filename} cannot import ${path}: ${messageOf(cause)}`, { cause });
          throw coded(error, 'ERR_COMPILE', { diagnostics: [] });
        }
      }
    }
  }
  return { imports, films: films.length > 0 ? Object.fromEntries(films) : undefined };
}
