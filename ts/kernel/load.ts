import { existsSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { basename, extname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { record } from '../core/check.js';
import { coded, unknownName, wrongType } from '../core/errors.js';
import { addon } from '../native.js';
import { bundled, isBareName } from './bundled.js';
import { compileProgram, MOST_READ, toKernel } from './compile.js';
import { mediaOf, withImports } from './media.js';
import { MOST_MOVIE_READ, mayBeMovie, unwrapMovie } from './movie.js';
import { neighboursOf } from './neighbours.js';
import { standInNotice } from './stand-ins.js';
import type { CompileOptions, Kernel } from './types.js';

/** A file's bytes, as far as the compiler would look. */
export async function readSource(path: string | URL): Promise<Buffer> {
  const file = await open(path);
  try {
    const chunks: Buffer[] = [];
    let length = 0;
    for await (const chunk of file.createReadStream({ autoClose: false })) {
      chunks.push(chunk);
      length += chunk.length;
      if (length >= (mayBeMovie(chunks[0] as Buffer) ? MOST_MOVIE_READ : MOST_READ)) break;
    }
    return Buffer.concat(chunks);
  } finally {
    await file.close();
  }
}

/** Compiles `source` as the contents of the file at `path`, with the files beside it that it needs. */
export async function compileAt(
  path: string,
  contents: string | Uint8Array,
  options?: CompileOptions,
): Promise<Kernel> {
  const source = unwrapMovie(contents);
  const given: CompileOptions = record('options', options);
  const { filename = path } = given;
  const neighbours = neighboursOf(path, MOST_READ);
  const compile = (vertex = given.vertex) =>
    compileProgram(source, { ...given, filename, vertex }, (included, from) =>
      neighbours(included, from === filename ? path : from),
    );
  const sibling = `${path.slice(0, path.length - extname(path).length)}.vs`;
  const text = typeof source === 'string' ? source : addon.decodeText(source);
  const hasVertex = given.vertex === undefined && sibling !== path && /\/\*\s*\{/.test(text) && existsSync(sibling);
  const program = compile(hasVertex ? neighbours(`./${basename(sibling)}`, path).bytes : undefined);
  const whole = await withImports(program, mediaOf(program, path));
  return toKernel(whole, [...whole.standIns.values()].map(standInNotice));
}

/** The file that a path, a URL or a bundled kernel's name stands for. */
export function locate(path: unknown): string {
  if (typeof path !== 'string' && !(path instanceof URL)) throw wrongType('path', 'a string or a URL', path);
  if (path instanceof URL || path.startsWith('file:')) return fileURLToPath(path);
  if (!isBareName(path)) return path;
  const file = bundled().get(path);
  if (!file) throw coded(unknownName('file or bundled kernel', path, bundled().keys()), 'ENOENT');
  return file;
}

/**
 * Reads a file, or else the bundled kernel of that name, and compiles it. It finds included files, an ISF shader's
 * .vs file and imported pictures, and a Shadertoy project's media, under the file's own folder or in an installed package.
 */
export async function loadKernel(path: string | URL, options?: CompileOptions): Promise<Kernel> {
  const file = locate(path);
  return compileAt(file, await readSource(file), options);
}
