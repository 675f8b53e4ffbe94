import { buffer } from 'node:stream/consumers';
import type { Kernel } from '../index.js';
import { compileAt, locate as locateKernel, readSource } from '../internals.js';
import { usage } from './terminal.js';

/** A file if there is one of that name, and else the bundled kernel. */
export function locate(name: string): string {
  return usage(() => locateKernel(name));
}

export interface KernelFlags {
  define?: string[];
  target?: 'flash';
  semantics?: 'flash';
  jit?: boolean;
  /** The file of a vertex shader. */
  vertex?: string | undefined;
}

export interface Opened {
  kernel: Kernel;
  path: string;
}

export function readKernel(path: string): Promise<Buffer> {
  return path === '-' ? buffer(process.stdin) : readSource(path);
}

export async function openKernel(name: string, flags: KernelFlags): Promise<Opened> {
  const { define = [], target, semantics, jit } = flags;
  const vertex = flags.vertex === undefined ? undefined : await readSource(flags.vertex);
  const path = locate(name);
  const defines = Object.fromEntries(
    define.map((macro) => (macro.includes('=') ? macro.split(/=(.*)/s, 2) : [macro, '1'])),
  );
  return { kernel: await compileAt(path, await readKernel(path), { defines, target, semantics, jit, vertex }), path };
}
