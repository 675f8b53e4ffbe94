import { readFile } from 'node:fs/promises';
import type { CompileOptions, Diagnostic } from '../index.js';
import { loadKernel } from '../kernel/compile.js';
import { KERNEL_FILE, MEMBERS, manifestOf, moduleText } from './kernel-module.js';

const RUNTIME = 'virtual:pixelbend/runtime';

/** The part of a bundler's plug-in context that is used. */
interface Context {
  addWatchFile(file: string): void;
  warn(message: string): void;
  environment?: { mode?: string };
}

interface Module {
  code: string;
  map: { mappings: '' };
}

const moduleOf = (code: string): Module => ({ code, map: { mappings: '' } });

/** A plug-in for Vite or Rollup. */
export interface Plugin {
  /** `pixelbend` */
  name: string;
  /** Runs it before Vite would treat a kernel as an asset. */
  enforce: 'pre';
  /** Notes that a dev server runs it. */
  configureServer(): void;
  /** Finds the code that all kernels share. */
  resolveId(id: string): string | null;
  /** Compiles a kernel for a bundle. */
  load(this: Context, id: string): Promise<Module | null>;
  /** Compiles a kernel for a dev server. */
  transform(this: Context, code: string, id: string): Promise<Module | null>;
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

async function compile(context: Context, id: string, options: CompileOptions | undefined): Promise<Module | null> {
  const [file = '', query] = id.split('?');
  if (id.startsWith('\0') || !KERNEL_FILE.test(file) || /(^|&)(raw|url)\b/.test(query ?? '')) return null;
  context.addWatchFile(file);
  try {
    const kernel = await loadKernel(file, options);
    for (const { formatted } of kernel.warnings) context.warn(formatted);
    const manifest = { ...manifestOf(kernel), warnings: kernel.warnings.map(withoutPath(file)) };
    return moduleOf(moduleText('kernelOf', RUNTIME, [manifest], MEMBERS));
  } catch (error) {
    throw located(error, file);
  }
}

/**
 * Makes .pbk, .pbg, .pbj and .pba files importable in the browser. Each becomes a module with WebAssembly inlined.
 *
 * @example
 * export default defineConfig({ plugins: [pixelbend()] });
 */
export default function pixelbend(options?: Omit<CompileOptions, 'filename'>): Plugin {
  let hasServer = false;
  // One plug-in may serve and also build. Rollup has no environments, and never serves.
  const isServing = ({ environment }: Context) => (environment ? environment.mode === 'dev' : hasServer);
  return {
    name: 'pixelbend',
    enforce: 'pre',
    configureServer() {
      hasServer = true;
    },
    resolveId: (id) => (id === RUNTIME ? `\0${RUNTIME}` : null),
    async load(id) {
      if (id === `\0${RUNTIME}`)
        return moduleOf(await readFile(new URL('../browser/runtime.js', import.meta.url), 'utf8'));
      return isServing(this) ? null : compile(this, id, options);
    },
    // Vite applies `server.fs.allow` only to files that it loads itself. It reads them as UTF-8, so this reads again.
    async transform(_, id) {
      return isServing(this) ? compile(this, id, options) : null;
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
