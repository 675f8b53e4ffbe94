import { posix } from 'node:path';
import { oneOf, optionsOf, record } from '../core/check.js';
import { overLimit, show, wrongType, wrongValue } from '../core/errors.js';
import { isBytes } from '../core/image.js';
import { compileFiles, diagnosticOf } from './compiler.js';
import { kernelOf } from './kernel.js';
import { unwrapMovie } from './movie.js';
import { Program } from './program.js';
import type { Included, Resolver, SourceFiles } from './source-files.js';
import type { CompileOptions, Kernel } from './types.js';

/** One byte more than the compiler takes, which is enough for it to refuse a larger file. */
export const MOST_READ = 4 * 2 ** 20 + 1;

const OPTIONS = ['filename', 'defines', 'target', 'vertex', 'include', 'semantics', 'jit'];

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
  return new Program(compileFiles(files, resolve, { isForFlash }, includes), { ...files, isForFlash });
}

/** `notices` are further warnings, about the whole of it. */
export function toKernel(program: Program, notices: string[] = []): Kernel {
  const whole = notices.map((message) => ({ isError: false, message, place: [], rendered: `warning: ${message}` }));
  return kernelOf(program, [...program.handle.warnings(), ...whole].map(diagnosticOf));
}

/**
 * Compiles a kernel (.pbk), a graph (.pbg), bytecode (.pbj), assembly (.pba), a GLSL shader, the JSON of a Shadertoy
 * project, or a Flash movie with one shader in it. The content tells which. It never touches a file.
 *
 * @param source Text, or the bytes of a file in any common encoding.
 * @throws `ERR_COMPILE`, with `diagnostics` and a code frame, or `ERR_LIMIT`.
 */
export function compileKernel(source: string | Uint8Array, options?: CompileOptions): Kernel {
  return toKernel(compileProgram(source, options));
}
