import { posix } from 'node:path';
import { oneOf, optionsOf, record } from '../core/check.js';
import { coded, messageOf, overLimit, show, wrongType, wrongValue } from '../core/errors.js';
import { isBytes } from '../core/image.js';
import type { Diagnostic } from '../core/types.js';
import { type Addon, addon, native } from '../native.js';
import { kernelOf } from './kernel.js';
import { unwrapMovie } from './movie.js';
import { Program } from './program.js';
import type { Included, Resolver, SourceFiles } from './source-files.js';
import type { CompileOptions, Kernel } from './types.js';

/** One byte more than the compiler takes, which is enough for it to refuse a larger file. */
export const MOST_READ = 4 * 2 ** 20 + 1;

const OPTIONS = ['filename', 'defines', 'target', 'vertex', 'include', 'semantics', 'jit'];

/** Whoever runs `node --jitless` wants no executable pages, and V8 then has no WebAssembly either. */
const IS_JITLESS =
  !('WebAssembly' in globalThis) ||
  /(^|\s)--jitless\b/.test(`${process.execArgv.join(' ')} ${process.env.NODE_OPTIONS}`);

function diagnosticOf({ isError, message, file, place, offset, help, rendered }: Addon.Message): Diagnostic {
  const [line = 1, column = 1, endLine = line, endColumn = column] = place;
  const extras = {
    ...(file === undefined ? {} : { file }),
    ...(offset === undefined ? {} : { offset }),
    ...(help === undefined ? {} : { help }),
  };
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

function copyOf(name: string, given: unknown): string | Uint8Array {
  const source = checkSource(name, given);
  return typeof source === 'string' ? source : new Uint8Array(Uint8Array.prototype.subarray.call(source, 0, MOST_READ));
}

function resolverOf(include: unknown): Resolver {
  if (typeof include !== 'function') throw wrongType('include', 'a function', include);
  return (path, from) => ({
    name: posix.isAbsolute(path) ? posix.normalize(path) : posix.join(posix.dirname(from.replaceAll('\\', '/')), path),
    bytes: Buffer.from(copyOf('the result of include', include(path, from))),
  });
}

/** `resolver` serves `#include` unless the options do. */
export function compileProgram(given: unknown, options: unknown, resolver?: Resolver): Program {
  const { filename, defines, target, vertex, include, semantics, jit = true } = optionsOf(options, OPTIONS, 'warn');
  if (typeof jit !== 'boolean') throw wrongType('jit', 'a boolean', jit);
  if (filename !== undefined && typeof filename !== 'string') throw wrongType('filename', 'a string', filename);
  const isForFlash = target !== undefined && oneOf('target', target, ['flash']) === 'flash';
  const macros = Object.entries(record('defines', defines)).map(checkDefine);
  const [resolve, includes] = [include === undefined ? resolver : resolverOf(include), [] as Included[]];
  const files: SourceFiles = {
    source: copyOf('source', unwrapMovie(checkSource('source', given))),
    filename,
    defines: Object.fromEntries(macros),
    vertex: vertex === undefined ? undefined : copyOf('vertex', vertex),
    includes,
    imports: [],
    semantics: semantics === undefined ? undefined : oneOf('semantics', semantics, ['flash']),
    jit,
  };
  const fetch =
    resolve &&
    ((path: string, from: string): [string, Uint8Array] | string => {
      try {
        const { name, bytes } = resolve(path, from);
        includes.push({ from, path, name, bytes });
        return [name, bytes];
      } catch (error) {
        return messageOf(error);
      }
    });
  const settings = {
    ...(filename !== undefined && { filename }),
    defines: macros,
    isForFlash,
    hasFlashSemantics: files.semantics === 'flash',
    mayGenerate: jit && !IS_JITLESS,
  };
  return new Program(
    orThrow(() => addon.compile(files.source, settings, files.vertex, fetch)),
    files,
  );
}

export function toKernel(program: Program): Kernel {
  return kernelOf(program, program.handle.warnings().map(diagnosticOf));
}

/**
 * Compiles a kernel (.pbk), a graph (.pbg), bytecode (.pbj), assembly (.pba), a GLSL shader or a Flash movie with
 * one shader in it. The content tells which. It never touches a file.
 *
 * @param source Text, or the bytes of a file in any common encoding.
 * @throws `ERR_COMPILE`, with `diagnostics` and a code frame, or `ERR_LIMIT`.
 */
export function compileKernel(source: string | Uint8Array, options?: CompileOptions): Kernel {
  return toKernel(compileProgram(source, options));
}
