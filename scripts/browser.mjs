// The bundles that run in a browser: the runtime of imported kernels, and the studio's page.
import { cpSync, mkdirSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';
import { minify } from 'terser';

const COMMON = { bundle: true, minify: true, format: 'esm', target: 'es2022', logLevel: 'warning' };

/** A plug-in that gives a file of `ts/browser` other contents. */
const standIn = (name, contents) => ({
  name,
  setup: (builder) => builder.onLoad({ filter: new RegExp(`browser.${name}\\.ts$`) }, () => ({ contents })),
});

/** Properties that no caller sees and no manifest holds. The parts of a runtime must shorten them alike. */
const PRIVATE_NAMES =
  `about address ahead allocate arrange band check clock deadline describe details domain drawHere drawn
  edits element encode engine fallback first forget frame hasState info infoForCaller ints isImported keepsState last
  machine mainInput manifest menu named offset pictures reach rect request run settings setsSize shared signals
  signature sliced state step tick top window worker`.split(/\s+/);
const LETTERS = 'abcdefghijklmnopqrstuvwzABCDEFGHIJKLMNOPQRSTUVWXYZ$_';
const SHORTENING = {
  mangleProps: new RegExp(`^(${PRIVATE_NAMES.join('|')})$`),
  mangleQuoted: true,
  mangleCache: Object.fromEntries(PRIVATE_NAMES.map((name, index) => [name, LETTERS[index]])),
  define: { 'Number.POSITIVE_INFINITY': 'Infinity' },
};

/** Every imported kernel brings the runtime, so it is worth a second minifier. */
async function script(name, ...plugins) {
  const entryPoints = [`ts/browser/${name}.ts`];
  const { outputFiles } = await build({ ...COMMON, ...SHORTENING, entryPoints, write: false, plugins });
  return (await minify(outputFiles[0].text, { module: true, ecma: 2022, compress: { passes: 2 } })).code;
}

/** In single quotes, which minified code has few of, so that the text stays as it is. */
const quoted = (text) => `'${text.replace(/['\\]/g, '\\$&').replaceAll('\n', '\\n')}'`;

async function writeRuntime(file, entry, ...plugins) {
  // The page and its workers each need the engine. As the very same text, the second copy compresses to nothing.
  const [, body, name] = /^(.*)export\{(\w+) as Engine\};$/s.exec(await script('engine', ...plugins));
  const engine = `const pixelbendEngine=(()=>{${body}return ${name}})();`;
  const shared = standIn('engine', 'export const Engine = pixelbendEngine;');
  const worker = engine + (await script('worker', shared));
  writeFileSync(
    `dist/browser/${file}`,
    `${engine}const WORKER_SOURCE=${quoted(worker)};${await script(entry, shared, ...plugins)}`,
  );
}

export async function bundleForBrowsers() {
  mkdirSync('dist/browser', { recursive: true });
  await writeRuntime(
    'lone-runtime.js',
    'runtime',
    standIn('graph', 'export class Graph {} export const withLayersPacked = (_, input) => input;'),
  );
  await writeRuntime('gpu-runtime.js', 'gpu/runtime');
  await writeRuntime('runtime.js', 'runtime');
  await build({ ...COMMON, entryPoints: ['ts/browser/index.ts'], outdir: 'dist/browser' });
  const page = ['ts/studio/page/main.ts', 'ts/studio/page/style.css'];
  await build({ ...COMMON, entryPoints: page, outdir: 'dist/studio/page' });
  cpSync('ts/studio/page/index.html', 'dist/studio/page/index.html');
}
