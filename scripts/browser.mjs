// The bundles that run in a browser: the runtime of imported kernels, and the studio's page.
import { cpSync } from 'node:fs';
import { build } from 'esbuild';

const COMMON = { bundle: true, minify: true, format: 'esm', target: 'es2022', logLevel: 'warning' };

async function script(entry, options) {
  const { outputFiles } = await build({ ...COMMON, entryPoints: [entry], format: 'iife', write: false, ...options });
  return outputFiles[0].text;
}

export async function bundleForBrowsers() {
  // The page and its workers each need the engine. As the very same text, the second copy compresses to nothing.
  const engine = await script('ts/browser/engine.ts', { globalName: 'pixelbendEngine' });
  const shareEngine = {
    name: 'share-engine',
    setup: (builder) =>
      builder.onLoad({ filter: /browser.engine\.ts$/ }, () => ({
        contents: 'export const { Engine } = pixelbendEngine;',
      })),
  };
  const withEngine = { banner: { js: engine }, plugins: [shareEngine] };
  const define = { WORKER_SOURCE: JSON.stringify(await script('ts/browser/worker.ts', withEngine)) };
  await build({ ...COMMON, ...withEngine, define, entryPoints: ['ts/browser/runtime.ts'], outdir: 'dist/browser' });
  await build({ ...COMMON, entryPoints: ['ts/browser/index.ts'], outdir: 'dist/browser' });

  const page = ['ts/studio/page/main.ts', 'ts/studio/page/style.css'];
  await build({ ...COMMON, define, entryPoints: page, outdir: 'dist/studio/page' });
  cpSync('ts/studio/page/index.html', 'dist/studio/page/index.html');
}
