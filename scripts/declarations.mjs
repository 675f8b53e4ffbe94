// One declaration file for each public entry, holding what that entry exports and nothing else.

import { resolve } from 'node:path';
import { rollup } from 'rollup';
import { dts } from 'rollup-plugin-dts';

const ENTRIES = {
  'index.d.ts': 'index',
  'types/io.d.ts': 'io/index',
  'types/flash.d.ts': 'flash/index',
  'types/gpu.d.ts': 'gpu/index',
  'types/vite.d.ts': 'plugins/vite',
  'types/register.d.ts': 'plugins/register',
  'types/bullmq.d.ts': 'distributed/index',
};

export async function bundleDeclarations(folder) {
  // The other entries refer to the main one, so that each type has one identity.
  const shareMain = {
    name: 'share-main',
    resolveId: (id, importer) =>
      importer && resolve(importer, '..', id) === resolve(folder, 'index.js')
        ? { id: 'pixelbend', external: true }
        : null,
  };
  for (const [file, entry] of Object.entries(ENTRIES)) {
    const bundle = await rollup({
      input: `${folder}/${entry}.d.ts`,
      plugins: [shareMain, dts()],
      external: /^node:|\/native\/addon|^ioredis$/,
      treeshake: { moduleSideEffects: false },
      onwarn() {},
    });
    const reference = entry === 'index' ? '/// <reference lib="esnext.disposable" />\n' : '';
    const options = {
      banner: `// Generated from ts/ by \`npm run build\`.\n${reference}`,
      footer: entry.endsWith('register') ? 'export {};' : '',
    };
    await bundle.write({ ...options, file });
    await bundle.write({ ...options, file: `dist/cjs/${entry}.d.ts` });
  }
}
