// Generated from ts/ by `npm run build`.

import { CompileOptions } from 'pixelbend';

/** The part of a bundler's plug-in context that is used. */
interface Context {
    addWatchFile(file: string): void;
    warn(message: string): void;
}
/** A plug-in for Vite or Rollup. */
interface Plugin {
    /** `pixelbend` */
    name: string;
    /** Runs it before Vite would treat a kernel as an asset. */
    enforce: 'pre';
    /** Finds the code that all kernels share. */
    resolveId(id: string): string | null;
    /** Compiles a kernel. */
    load(this: Context, id: string): Promise<{
        code: string;
        map: {
            mappings: '';
        };
    } | null>;
}
/**
 * Makes .pbk, .pbg, .pbj and .pba files importable in the browser. Each becomes a module with WebAssembly inlined.
 *
 * @example
 * export default defineConfig({ plugins: [pixelbend()] });
 */
declare function pixelbend(options?: Omit<CompileOptions, 'filename'>): Plugin;

export { pixelbend as default };
export type { Plugin };
