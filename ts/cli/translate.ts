// The commands that turn a kernel into another file: `compile`, `disasm` and `types`.

import { join, parse } from 'node:path';
import { writeAtomically } from '../batch/index.js';
import { disassemble, toPbj } from '../flash/index.js';
import { toGlsl } from '../gpu/index.js';
import { declarationsOf, Program } from '../internals.js';
import { type KernelFlags, locate, openKernel, readKernel } from './kernels.js';
import { FileSet } from './same-file.js';
import { printJson, UsageError, writeOut } from './terminal.js';

type Flags = KernelFlags & { output?: string; json?: boolean };

async function emit(source: string, path: string, contents: Uint8Array | string, { json }: Flags): Promise<void> {
  if (path === '-') return writeOut(contents);
  if (new FileSet([source]).has(path)) throw new UsageError(`${path} is the input. Name another file with -o`);
  await writeAtomically(path, contents);
  if (json) printJson({ ok: true, output: path });
}

export async function compile(name: string, flags: Flags): Promise<void> {
  const { kernel, path } = await openKernel(name, flags);
  const output = flags.output ?? (path === '-' ? '-' : `${name.slice(0, name.length - parse(name).ext.length)}.pbj`);
  if (/\.(frag|glsl|fs)$/i.test(output)) return emit(path, output, toGlsl(kernel), flags);
  await emit(path, output, /\.pba$/i.test(output) ? disassemble(toPbj(kernel)) : toPbj(kernel), flags);
}

export async function disasm(name: string, flags: Flags): Promise<void> {
  const path = locate(name);
  const bytes = /\.pbk$/i.test(path) ? toPbj((await openKernel(name, flags)).kernel) : await readKernel(path);
  await emit(path, flags.output ?? '-', disassemble(bytes), flags);
}

export async function types(names: string[], flags: Flags): Promise<void> {
  if (flags.output && names.length > 1) throw new UsageError('-o takes the declarations of one kernel');
  for (const name of names) {
    const { kernel, path } = await openKernel(name, flags);
    const { signature } = Program.of(kernel);
    const inputs = signature.inputs.filter(({ name }) => !signature.about('optional', name));
    const text = declarationsOf(kernel, (input) => inputs.some(({ name, isUsed }) => isUsed && name === input));
    const { dir, name: stem, ext } = parse(path);
    await emit(path, flags.output ?? join(path === name ? dir : '', `${stem}.d${ext}.ts`), text, flags);
  }
}
