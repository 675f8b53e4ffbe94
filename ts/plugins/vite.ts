import { readFile } from 'node:fs/promises';
import type { CompileOptions, Diagnostic } from '../index.js';
import { loadKernel } from '../kernel/compile.js';
import { KERNEL_FILE, MEMBERS, manifestOf, moduleText } from './kernel-module.js';

const RUNTIME = 'virtual:pixelbend/runtime';

/** The part of a bundler's plug-in context that is used. */
interface Context {
  addWatchFile(file: string): void;
  warn(message: string): void;
}

/** A plug-in for Vite or Rollup. */
export interface Plugin {
  /** `pixelbend` */
  name: string;
  /** Runs it before Vite would treat a kernel as an asset. */
  enforce: 'pre';
  /** Finds the code that all kernels share. */
  resolveId(id: string): string | null;
  /** Compiles a kernel. */
  load(this: Context, id: string): Promise<{ code: string; map: { mappings: '' } } | null>;
}

/** Puts an error's place and code frame where Vite's overlay and Rollup's log look for them. */
function located(error: unknown, file: string): unknown {
  const errors = (error as { diagnostics?: Diagnostic[] }).diagnostics?.filter(({ severity }) => severity === 'error');
  if (!errors?.[0]) return error;
  const { message, line, column } = errors[0];
  return Object.assign(error as Error, {
    message,
    id: file,
    loc: { file, line, column },
    frame: errors.map(({ formatted }) => formatted).join('\n\n'),
  });
}

/**
 * Makes .pbk, .pbg, .pbj and .pba files importable in the browser. Each becomes a module with WebAssembly inlined.
 *
 * @example
 * export default defineConfig({ plugins: [pixelbend()] });
 */
export default function pixelbend(options?: Omit<CompileOptions, 'filename'>): Plugin {
  return {
    name: 'pixelbend',
    enforce: 'pre',
    resolveId: (id) => (id === RUNTIME ? `\0${RUNTIME}` : null),
    async load(id) {
      if (id === `\0${RUNTIME}`)
        return {
          code: await readFile(new URL('../browser/runtime.js', import.meta.url), 'utf8'),
          map: { mappings: '' },
        };
      const [file = '', query] = id.split('?');
      if (id.startsWith('\0') || !KERNEL_FILE.test(file) || /(^|&)(raw|url)\b/.test(query ?? '')) return null;
      this.addWatchFile(file);
      try {
        const kernel = await loadKernel(file, options);
        for (const { formatted } of kernel.warnings) this.warn(formatted);
        return {
          code: moduleText(
            'kernelOf',
            RUNTIME,
            [{ ...manifestOf(kernel), warnings: kernel.warnings.map(withoutPath(file)) }],
            MEMBERS,
          ),
          map: { mappings: '' },
        };
      } catch (error) {
        throw located(error, file);
      }
    },
  };
}

/** A bundle is public, so it must not say where on the developer's disk the kernel lay. */
function withoutPath(file: string): (warning: Diagnostic) => Diagnostic {
  return (warning) => ({
    ...warning,
    formatted: warning.formatted.replaceAll(file, () => file.replace(/.*[\\/]/, '')),
  });
}
