import { wrongType } from '../core/errors.js';
import type { Kernel } from '../index.js';
import { checkSource } from '../kernel/compile.js';
import { orThrow } from '../kernel/compiler.js';
import { unwrapMovie } from '../kernel/movie.js';
import { Program } from '../kernel/program.js';
import { addon } from '../native.js';

/**
 * A kernel as Flash bytecode that computes, under Flash's rules, what its source says.
 *
 * @throws `ERR_COMPILE`, with a diagnostic on each line that Flash cannot do.
 */
export function toPbj(kernel: Kernel): Uint8Array {
  const { handle } = Program.of(kernel);
  return new Uint8Array(orThrow(() => handle.toBytecode()));
}

/** The bytecode for assembly text, or for the bytes of a .pba file. */
export function assemble(text: string | Uint8Array): Uint8Array {
  const source = checkSource('text', text);
  return new Uint8Array(orThrow(() => addon.assemble(source)));
}

/** Assembly text that assembles to the very same bytes. */
export function disassemble(bytes: Uint8Array): string {
  const source = checkSource('bytes', bytes);
  if (typeof source === 'string') throw wrongType('bytes', 'a Uint8Array', bytes);
  const bytecode = unwrapMovie(source);
  return orThrow(() => addon.disassemble(bytecode));
}
