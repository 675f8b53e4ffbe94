// Module hooks. They run on a thread of their own, so the kernel is compiled by the module that they write.

import { readFile } from 'node:fs/promises';
import type { LoadHook } from 'node:module';
import { fileURLToPath } from 'node:url';
import { compileKernel } from '../kernel/compile.js';
import type { Kernel } from '../kernel/types.js';
import { KERNEL_FILE, MEMBERS, moduleText } from './kernel-module.js';

export function compileImported(base64: string, filename: string): Kernel {
  return compileKernel(Buffer.from(base64, 'base64'), { filename });
}

export const load: LoadHook = async (url, context, next) => {
  if (!url.startsWith('file:') || !KERNEL_FILE.test(new URL(url).pathname)) return next(url, context);
  const args = [await readFile(new URL(url), 'base64'), fileURLToPath(url)];
  return {
    format: 'module',
    shortCircuit: true,
    source: moduleText('compileImported', import.meta.url, args, [...MEMBERS, 'create', 'regions']),
  };
};
