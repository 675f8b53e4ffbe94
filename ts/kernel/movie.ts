// Flash movies (.swf) and libraries (.swc), as containers of bytecode.

import { coded, wrongType } from '../core/errors.js';
import { isBytes } from '../core/image.js';
import { addon, native } from '../native.js';

/** One byte more than the reader takes, which is enough for it to refuse a larger file. */
export const MOST_MOVIE_READ = 128 * 2 ** 20 + 1;

/** A .pbj file from a movie. */
export interface ExtractedShader {
  /** The class that the movie calls it by. It may be any text, so do not use it as a path. */
  name: string;
  /** The file. */
  bytes: Uint8Array;
}

const beginning = (bytes: Uint8Array) => String.fromCharCode(bytes[0] ?? 0, bytes[1] ?? 0, bytes[2] ?? 0);
const isArchive = (bytes: Uint8Array) => beginning(bytes) === 'PK\x03';

/** Whether a file begins like a movie or a library. In text, a letter would stand where a movie has its version. */
export function mayBeMovie(bytes: Uint8Array): boolean {
  return isArchive(bytes) || (/^[FCZ]WS$/.test(beginning(bytes)) && (bytes[3] ?? 0) <= 64);
}

/**
 * The .pbj files inside a .swf or .swc, and inside the movies that it embeds, each once. An embedded movie that is
 * damaged is skipped with a process warning.
 *
 * @throws `ERR_COMPILE` for a file that is damaged or no movie, and `ERR_LIMIT` for one that unpacks to too much.
 */
export function extractShaders(bytes: Uint8Array | ArrayBuffer): ExtractedShader[] {
  const file = bytes instanceof ArrayBuffer ? new Uint8Array(bytes) : bytes;
  if (!isBytes(file)) throw wrongType('bytes', 'a Uint8Array', bytes);
  const { names, shaders, warnings } = native(() => addon.readMovie(file));
  for (const warning of warnings.slice(0, 20)) process.emitWarning(warning, { code: 'PIXELBEND_DAMAGED_MOVIE' });
  return shaders.map((shader, index) => ({ name: names[index] as string, bytes: new Uint8Array(shader) }));
}

/** The only shader of a movie. Any other source stays as it is. */
export function unwrapMovie<Source extends string | Uint8Array>(source: Source): Source | Uint8Array {
  if (typeof source === 'string' || !mayBeMovie(source)) return source;
  // The compiler has words for an archive that is no library.
  if (isArchive(source) && !Buffer.from(source.buffer, source.byteOffset, source.length).includes('.swf'))
    return source;
  const shaders = extractShaders(source);
  if (shaders.length === 1) return (shaders[0] as ExtractedShader).bytes;
  const names = shaders.slice(0, 8).map(({ name }) => JSON.stringify(name));
  const holds =
    shaders.length > 0
      ? `${shaders.length} shaders (${names.join(', ')}). Take them out with \`pixelbend extract\``
      : 'no shader';
  throw coded(new Error(`This is a Flash movie with ${holds}`), 'ERR_COMPILE', { diagnostics: [] });
}
