import { open } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import { oneOf, record } from '../core/check.js';
import { coded, overLimit, show, wrongType, wrongValue } from '../core/errors.js';
import { isBytes } from '../core/image.js';
import type { Diagnostic } from '../core/types.js';
import { type Addon, addon, native } from '../native.js';
import { kernelOf } from './kernel.js';
import { Program } from './program.js';
import type { CompileOptions, Kernel } from './types.js';

/** One byte more than the compiler takes, which is enough for it to refuse a larger file. */
const MOST_READ = 4 * 2 ** 20 + 1;

function diagnosticOf({ isError, message, place, offset, help, rendered }: Addon.Message): Diagnostic {
  const [line = 1, column = 1, endLine = line, endColumn = column] = place;
  const extras = { ...(offset === undefined ? {} : { offset }), ...(help === undefined ? {} : { help }) };
  return {
    severity: isError ? 'error' : 'warning',
    message,
    line,
    column,
    endLine,
    endColumn,
    ...extras,
    formatted: rendered,
  };
}

/** The compiler's result, or else its messages as one error. */
export function orThrow<T>(compile: () => T | Addon.Message[]): T {
  const result = native(compile);
  if (!Array.isArray(result)) return result;
  const errors = result.filter(({ isError }) => isError);
  const limit = errors.find((error) => error.limit)?.limit;
  const text = errors
    .map(({ rendered }) => rendered)
    .join('\n\n')
    .replace(/^error: /, '');
  throw coded(limit ? new RangeError(text) : new Error(text), limit ? 'ERR_LIMIT' : 'ERR_COMPILE', {
    diagnostics: result.map(diagnosticOf),
    ...(limit && { limit }),
  });
}

export function checkSource(name: string, source: unknown): string | Uint8Array {
  if (typeof source === 'string') return source.slice(0, MOST_READ);
  if (source instanceof ArrayBuffer) return new Uint8Array(source);
  if (!isBytes(source)) throw wrongType(name, 'a string or a Uint8Array', source);
  return source;
}

function checkDefine([name, value]: [string, unknown]): [string, string] {
  if (!/^[A-Za-z_]\w*$/.test(name)) throw wrongValue(`${show(name)} cannot be the name of a macro`);
  if (typeof value === 'string' && name.length + value.length >= MOST_READ)
    throw overLimit('source', `The macro ${show(name)} has more than ${MOST_READ - 1} bytes (the \`source\` limit)`);
  if (typeof value === 'string') return [name, value];
  if (typeof value === 'boolean' || Number.isFinite(value)) return [name, String(Number(value))];
  throw wrongType(`defines.${name}`, 'a string, a finite number or a boolean', value);
}

/**
 * Compiles a kernel (.pbk), a graph (.pbg), bytecode (.pbj) or assembly (.pba). The content tells which.
 *
 * @param source Text, or the bytes of a file in any common encoding.
 * @throws `ERR_COMPILE`, with `diagnostics` and a code frame, or `ERR_LIMIT`.
 */
export function compileKernel(source: string | Uint8Array, options?: CompileOptions): Kernel {
  const { filename, defines, target } = record('options', options);
  if (filename !== undefined && typeof filename !== 'string') throw wrongType('filename', 'a string', filename);
  const isForFlash = target !== undefined && oneOf('target', target, ['flash']) === 'flash';
  const [macros, checked] = [
    Object.entries(record('defines', defines)).map(checkDefine),
    checkSource('source', source),
  ];
  const handle = orThrow(() => addon.compile(checked, filename, macros, isForFlash));
  return kernelOf(new Program(handle), handle.warnings().map(diagnosticOf));
}

/** A file's bytes, as far as the compiler would look. */
export async function readSource(path: string | URL): Promise<Buffer> {
  const file = await open(path);
  try {
    return Buffer.concat(await file.createReadStream({ end: MOST_READ - 1, autoClose: false }).toArray());
  } finally {
    await file.close();
  }
}

/** Reads a file and compiles it with {@link compileKernel}. */
export async function loadKernel(path: string | URL, options?: CompileOptions): Promise<Kernel> {
  if (typeof path !== 'string' && !(path instanceof URL)) throw wrongType('path', 'a string or a URL', path);
  const filename = path instanceof URL || path.startsWith('file:') ? fileURLToPath(path) : path;
  return compileKernel(await readSource(filename), { filename, ...record('options', options) });
}
