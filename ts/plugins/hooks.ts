// Module hooks. They run on a thread of their own, so the kernel is compiled by the module that they write.
import type { LoadHook } from 'node:module';
import { fileURLToPath } from 'node:url';
import { ASKED, KERNEL_FILE, MEMBERS, moduleText, SHADER_FILE } from './kernel-module.js';

const ENTRY = new URL('../index.js', import.meta.url).href;

export const load: LoadHook = async (url, context, next) => {
  if (!url.startsWith('file:')) return next(url, context);
  const { pathname, search } = new URL(url);
  if (!KERNEL_FILE.test(pathname) && !ASKED.test(search)) {
    try {
      return await next(url, context);
    } catch (error) {
      // A shader is ours only if no other hook knows what to do with it.
      if (!SHADER_FILE.test(pathname) || (error as { code?: string }).code !== 'ERR_UNKNOWN_FILE_EXTENSION')
        throw error;
    }
  }
  const source = moduleText('loadKernel', ENTRY, [fileURLToPath(url)], [...MEMBERS, 'create', 'regions'], true);
  return { format: 'module', shortCircuit: true, source };
};
