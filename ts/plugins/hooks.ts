// Module hooks. They may run on a thread of their own, so the kernel is compiled by the module that they write.
import type { LoadFnOutput, LoadHook, LoadHookContext } from 'node:module';
import { fileURLToPath } from 'node:url';
import { packageFile } from '../package.js';
import { ASKED, KERNEL_FILE, MEMBERS, moduleText, SHADER_FILE } from './kernel-module.js';

function kernelModule(url: string): LoadFnOutput {
  const [entry, members] = [packageFile('dist/index.js').href, [...MEMBERS, 'create', 'regions']];
  const source = moduleText('loadKernel', entry, [fileURLToPath(url)], members, true);
  return { format: 'module', shortCircuit: true, source };
}

function isOurs(url: string): boolean {
  return url.startsWith('file:') && (KERNEL_FILE.test(new URL(url).pathname) || ASKED.test(new URL(url).search));
}

function isShader(url: string): boolean {
  return url.startsWith('file:') && SHADER_FILE.test(new URL(url).pathname);
}

/** A shader is ours only if no other hook knows what to do with it. */
function unclaimed(url: string, error: unknown): LoadFnOutput {
  if (isShader(url) && (error as { code?: string }).code === 'ERR_UNKNOWN_FILE_EXTENSION') return kernelModule(url);
  throw error;
}

export const load: LoadHook = async (url, context, next) => {
  try {
    return isOurs(url) ? kernelModule(url) : await next(url, context);
  } catch (error) {
    return unclaimed(url, error);
  }
};

export function loadNow(
  url: string,
  context: LoadHookContext,
  next: (url: string, context: LoadHookContext) => LoadFnOutput,
): LoadFnOutput {
  try {
    const loaded = isOurs(url) ? kernelModule(url) : next(url, context);
    // Some versions leave the format open where others throw.
    return !loaded.format && isShader(url) && context.conditions.includes('import') ? kernelModule(url) : loaded;
  } catch (error) {
    return unclaimed(url, error);
  }
}
