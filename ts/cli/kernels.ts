import { existsSync, statSync } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { bundled } from '../batch/bundled.js';
import { unknownName } from '../core/errors.js';
import { compileKernel, readSource } from '../kernel/compile.js';
import type { CompileOptions, Kernel } from '../kernel/types.js';
import { usage } from './terminal.js';

/** A file if there is one of that name, and else the bundled kernel. */
export function locate(name: string): string {
  if ((existsSync(name) && !statSync(name).isDirectory()) || /[\\/.]/.test(name) || name === '-') return name;
  return usage(() => {
    const path = bundled().get(name);
    if (!path) throw unknownName('file or bundled kernel', name, bundled().keys());
    return path;
  });
}

export interface KernelFlags {
  define?: string[];
  target?: 'flash';
}

export interface Opened {
  kernel: Kernel;
  path: string;
  source: Buffer;
  defines: CompileOptions['defines'];
}

export function readKernel(path: string): Promise<Buffer> {
  return path === '-' ? buffer(process.stdin) : readSource(path);
}

export async function openKernel(name: string, { define = [], target }: KernelFlags): Promise<Opened> {
  const path = locate(name);
  const defines = Object.fromEntries(
    define.map((macro) => (macro.includes('=') ? macro.split(/=(.*)/s, 2) : [macro, '1'])),
  );
  const source = await readKernel(path);
  return { kernel: compileKernel(source, { filename: path, defines, target }), path, source, defines };
}
