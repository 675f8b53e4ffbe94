// The ways in which a step names its kernel.

import { isBareName } from '../../kernel/bundled.js';
import { loadKernel } from '../../kernel/load.js';
import { Program } from '../../kernel/program.js';
import type { Kernel } from '../../kernel/types.js';

/** A kernel, the name of a bundled one, or a file. */
export type KernelSource = Kernel | string | URL;

const bundledKernels = new Map<string, Promise<Kernel>>();

export function checkKernelSource(kernel: unknown): KernelSource {
  if (typeof kernel !== 'string' && !(kernel instanceof URL)) Program.of(kernel);
  return kernel as KernelSource;
}

export async function kernelOf(kernel: KernelSource): Promise<Kernel> {
  if (Program.isKernel(kernel)) return kernel;
  if (typeof kernel !== 'string' || !isBareName(kernel)) return loadKernel(kernel);
  const loaded = bundledKernels.get(kernel) ?? loadKernel(kernel);
  bundledKernels.set(kernel, loaded);
  loaded.catch(() => bundledKernels.delete(kernel));
  return loaded;
}
