// Generated from ts/ by `npm run build`.

import { CompileOptions } from 'pixelbend';

/** The part of a bundler's plug-in context that is used. */
interface Context {
    addWatchFile(file: string): void;
    warn(message: string): void;
    environment?: {
        mode?: string;
        config?: {
            assetsInclude?(file: string): boolean;
        };
    };
}
interface Module {
    code: string;
    map: {
        mappings: '';
    };
}
/** How the plug-in compiles, and what. */
interface PluginOptions extends Omit<CompileOptions, 'filename' | 'vertex' | 'jit'> {
    /** Takes all .glsl, .frag and .fs files, or those whose path matches. Else a shader needs `?pixelbend` after its name. */
    shaders?: boolean | RegExp | undefined;
    /** Gives every kernel `draw`, which uses WebGL 2. Else a kernel needs `?gpu` after its name for that. */
    gpu?: boolean | undefined;
}
/** A plug-in for Vite or Rollup. */
interface Plugin {
    /** `pixelbend` */
    name: string;
    /** Runs it before Vite would treat a kernel as an asset. */
    enforce: 'pre';
    /** Adds itself to the plug-ins that Vite bundles workers with. */
    config?(): {
        worker: {
            plugins(): Plugin[];
        };
    };
    /** Notes that a dev server runs it. */
    configureServer(): void;
    /** Finds the code that all kernels share. */
    resolveId(id: string): string | null;
    /** Compiles a kernel for a bundle. */
    load(this: Context, id: string): Promise<Module | null>;
    /** Compiles a kernel for a dev server. */
    transform(this: Context, code: string, id: string): Promise<Module | null>;
}
/**
 * Makes .pbk, .pbg, .pbj and .pba files, and shaders, importable in the browser. Each becomes a module with WebAssembly inlined.
 *
 * @example
 * export default defineConfig({ plugins: [pixelbend()] });
 */
declare function pixelbend(options?: PluginOptions): Plugin;

export { pixelbend as default };
export type { Plugin, PluginOptions };
