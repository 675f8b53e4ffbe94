import { readFile } from 'node:fs/promises';
import { basename } from 'node:path';
import type { CompileOptions, Diagnostic } from '../index.js';
import { loadKernel } from '../kernel/load.js';
import { Program } from '../kernel/program.js';
import { packageFile } from '../package.js';
import { ASKED, KERNEL_FILE, MEMBERS, manifestOf, moduleText, SHADER_FILE } from './kernel-module.js';

/** A lone kernel needs less than a graph, and only those who ask for the GPU path get it. */
const RUNTIMES = {
  lone: 'virtual:pixelbend/lone-runtime',
  graph: 'virtual:pixelbend/runtime',
  gpu: 'virtual:pixelbend/gpu-runtime',
};
const isRuntime = (id: string) => Object.values(RUNTIMES).includes(id);

/** The part of a bundler's plug-in context that is used. */
interface Context {
  addWatchFile(file: string): void;
  warn(message: string): void;
  environment?: { mode?: string; config?: { assetsInclude?(file: string): boolean } };
}

interface Module {
  code: string;
  map: { mappings: '' };
}

const moduleOf = (code: string): Module => ({ code, map: { mappings: '' } });

/** How the plug-in compiles, and what. */
export interface PluginOptions extends Omit<CompileOptions, 'filename' | 'vertex' | 'jit'> {
  /** Takes all .glsl, .frag and .fs files, or those whose path matches. Else a shader needs `?pixelbend` after its name. */
  shaders?: boolean | RegExp | undefined;
  /** Gives every kernel `draw`, which uses WebGL 2. Else a kernel needs `?gpu` after its name for that. */
  gpu?: boolean | undefined;
}

/** A plug-in for Vite or Rollup. */
export interface Plugin {
  /** `pixelbend` */
  name: string;
  /** Runs it before Vite would treat a kernel as an asset. */
  enforce: 'pre';
  /** Adds itself to the plug-ins that Vite bundles workers with. */
  config?(): { worker: { plugins(): Plugin[] } };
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
function located(error: unknown, main: string): unknown {
  const errors = (error as { diagnostics?: Diagnostic[] }).diagnostics?.filter(({ severity }) => severity === 'error');
  if (!errors?.[0]) return error;
  const { message, line, column, file = main } = errors[0];
  return Object.assign(error as Error, {
    message,
    id: file,
    loc: { file, line, column },
    frame: errors.map(({ formatted }) => formatted).join('\n\n'),
  });
}

async function compile(
  context: Context,
  id: string,
  { shaders, gpu, ...options }: PluginOptions = {},
): Promise<Module | null> {
  const [file = '', query = ''] = id.split('?');
  const isShader = SHADER_FILE.test(file) && (shaders instanceof RegExp ? file.search(shaders) >= 0 : shaders);
  const asksForGpu = /(^|&)gpu(&|=|$)/.test(query);
  const isOurs = KERNEL_FILE.test(file) || isShader || ASKED.test(query) || (asksForGpu && SHADER_FILE.test(file));
  // A movie may be meant as an asset.
  if (/\.sw[fc]$/i.test(file) && !query && context.environment?.config?.assetsInclude?.(file)) return null;
  if (id.startsWith('\0') || !isOurs || /(^|&)(raw|url)\b/.test(query)) return null;
  context.addWatchFile(file);
  try {
    const kernel = await loadKernel(file, options);
    const { includes, imports, vertex } = Program.of(kernel).files;
    for (const { name } of [...includes, ...imports]) context.addWatchFile(name);
    if (vertex) context.addWatchFile(file.replace(/\.\w+$/, '.vs'));
    for (const { formatted } of kernel.warnings) context.warn(formatted);
    const manifest = { ...manifestOf(kernel, gpu || asksForGpu), warnings: kernel.warnings.map(withoutPath(file)) };
    const isLone = Object.values(manifest.modules).every(({ steps }) => steps[0]?.bytes);
    if (gpu || asksForGpu) return moduleOf(moduleText('kernelOf', RUNTIMES.gpu, [manifest], [...MEMBERS, 'draw']));
    return moduleOf(moduleText('kernelOf', isLone ? RUNTIMES.lone : RUNTIMES.graph, [manifest], MEMBERS));
  } catch (error) {
    for (const { file } of (error as { diagnostics?: Diagnostic[] }).diagnostics ?? [])
      if (file) context.addWatchFile(file);
    throw located(error, file);
  }
}

/**
 * Makes .pbk, .pbg, .pbj and .pba files, and shaders, importable in the browser. Each becomes a module with WebAssembly inlined.
 *
 * @example
 * export default defineConfig({ plugins: [pixelbend()] });
 */
export default function pixelbend(options?: PluginOptions): Plugin {
  let hasServer = false;
  // One plug-in may serve and also build. Rollup has no environments, and never serves.
  const isServing = ({ environment }: Context) => (environment ? environment.mode === 'dev' : hasServer);
  return {
    name: 'pixelbend',
    enforce: 'pre',
    config: () => ({ worker: { plugins: () => [pixelbend(options)] } }),
    configureServer() {
      hasServer = true;
    },
    resolveId: (id) => (isRuntime(id) ? `\0${id}` : null),
    async load(id) {
      if (id.startsWith('\0') && isRuntime(id.slice(1)))
        return moduleOf(await readFile(packageFile(`dist/browser/${basename(id)}.js`), 'utf8'));
      return isServing(this) ? null : compile(this, id, options);
    },
    // Vite applies `server.fs.allow` only to files that it loads itself. It reads them as UTF-8, so this reads again.
    async transform(_, id) {
      return isServing(this) ? compile(this, id, options) : null;
    },
  };
}

/** A bundle is public, so it must not say where on the developer's disk the kernel lay. */
function withoutPath(main: string): (warning: Diagnostic) => Diagnostic {
  return ({ file, formatted, ...rest }) => ({
    ...rest,
    ...(file && { file: basename(file) }),
    formatted: formatted.replaceAll(file ?? main, () => basename(file ?? main)),
  });
}
