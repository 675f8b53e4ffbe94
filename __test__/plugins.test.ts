import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import { toPbj } from 'pixelbend/flash';
import pixelbend from 'pixelbend/vite';
import { rollup } from 'rollup';
import { build, createServer, preview } from 'vite';
import { expect, onTestFinished, test } from 'vitest';
import { canvasPixels, openPage } from './support/browser.js';
import { bundled, bundledSource, cli, collect, expectSame, folder, node, root, SPIN, source } from './support/index.js';
import { LOOPBACK, project, serve } from './support/vite.js';

test.for(['dev mode', 'a production build'])('the Vite example works in %s', async (mode, context) => {
  const page = await openPage(context);
  const config = { root: join(root, 'examples/vite'), logLevel: 'silent', build: { outDir: folder() } };
  const server =
    mode === 'dev mode'
      ? await serve(config)
      : await build(config).then(() => preview({ ...config, preview: LOOPBACK }));
  onTestFinished(() => server.close());
  await page.goto(server.resolvedUrls.local[0]);
  await page.locator('#intensity').fill('0.4');
  await page.waitForSelector('canvas[data-intensity="0.4"]');
  const src = bundled('sample').createOutput(720, 480, {}, { size: [720, 480] }).dst;
  expectSame(
    await canvasPixels(page, 'canvas'),
    bundled('sepia').createOutput(720, 480, { src }, { intensity: 0.4 }).dst,
  );
  expect([page.workers().length > 0, await page.evaluate('crossOriginIsolated')]).toEqual([true, false]);
});

test('the dev server compiles bytecode, and no kernel outside the folders that it may serve', async () => {
  const [path, outside] = [project({ 'k.pbj': toPbj(bundled('invert')) }), project({ 'k.pbk': source('') })];
  const [url] = (await serve({ root: path, plugins: [pixelbend()] })).resolvedUrls.local;
  const answers = await Promise.all(
    ['k.pbj', `@fs${pathToFileURL(outside).pathname}/k.pbk`].map((file) => fetch(`${url}${file}?import`)),
  );
  expect([answers[0].status, answers[1].status]).toEqual([200, 403]);
  expect(await answers[0].text()).toContain('kernelOf(');
});

test('an edit reloads, an error shows in the overlay, and a signal stops an endless kernel', async (context) => {
  const page = await openPage(context);
  const path = project({
    'index.html': '<script type="module" src="./main.js"></script>',
    'main.js':
      "import * as kernel from './k.pbk'; window.kernel = kernel; document.title = kernel.createOutput(1, 1).dst.data[0];",
    'k.pbk': source('dst.r = 0.2;'),
  });
  await page.goto((await serve({ root: path, plugins: [pixelbend()] })).resolvedUrls.local[0]);
  await page.waitForFunction('document.title === "51"');
  writeFileSync(join(path, 'k.pbk'), source('dst.r = nonsense;'));
  expect(await page.locator('vite-error-overlay .frame').innerText()).toMatch(/dst\.r = nonsense;\n.*\^{8}/);
  writeFileSync(join(path, 'k.pbk'), source(`if (outCoord().x > 1.0) ${SPIN}\ndst.r = 0.4;`));
  await page.waitForFunction('document.title === "102"');
  const outcomes = await page.evaluate(`(async () => [
    await kernel.createOutputAsync(999, 999, {}, {}, { signal: AbortSignal.timeout(100), limits: { iterations: Infinity } }).catch(({ name }) => name),
    (await kernel.createOutputAsync(1, 1)).dst.data[0],
  ])()`);
  expect(outcomes).toEqual(['TimeoutError', 102]);
});

test('in Rollup, the sepia bundle is small and holds nothing of Node', async () => {
  const path = project({ 'sepia.pbk': bundledSource('sepia') });
  const { output } = await (await rollup({ input: join(path, 'sepia.pbk'), plugins: [pixelbend()] })).generate({});
  expect(output[0].imports).toEqual([]);
  expect(output[0].code).not.toMatch(/\bprocess\.|\bBuffer\b|node:/);
  expect(gzipSync(output[0].code).length).toBeLessThan(15_000);
});

test('register gives the same import in Node, and types catch a misspelt parameter', () => {
  const use = (params) => `import { createOutput } from './sepia.pbk';
    const src = { data: new Uint8Array(4), width: 1, height: 1 };
    console.log(createOutput(1, 1, { src }, ${params}).dst.data[0]);`;
  const cwd = project({
    'sepia.pbk': bundledSource('sepia'),
    'main.js': use('{ intensity: 1 }'),
    'good.ts': use('{ intensity: 1 }'),
    'bad.ts': use('{ intensty: 1 }'),
  });
  expect(node(['--import', 'pixelbend/register', 'main.js'], { cwd }).stdout).toBe('244\n');
  expect(cli(['types', 'sepia.pbk'], { cwd }).status).toBe(0);
  expect(readFileSync(join(cwd, 'sepia.d.pbk.ts'), 'utf8')).toContain('How brown');
  const { stdout } = node(
    [
      join(root, 'node_modules/typescript/bin/tsc'),
      '--noEmit',
      '--strict',
      '--allowArbitraryExtensions',
      '--module',
      'nodenext',
      'good.ts',
      'bad.ts',
    ],
    { cwd },
  );
  expect(stdout.trim().split('\n')).toEqual([expect.stringMatching(/^bad\.ts.*intensty/)]);
});

test('one plug-in can serve, and then build', async () => {
  const config = { root: folder(), configFile: false, logLevel: 'silent', plugins: [pixelbend()] };
  writeFileSync(join(config.root, 'k.pbj'), toPbj(bundled('sepia')));
  await (await createServer({ ...config, server: { middlewareMode: true, ws: false, watch: null } })).close();
  const [{ output }] = await build({ ...config, build: { write: false, lib: { entry: 'k.pbj', formats: ['es'] } } });
  expect(output[0].exports).toContain('createOutput');
});

const SHADER = {
  'k.glsl': '#include "level.glsl"\nvoid mainImage(out vec4 colour, vec2 at) { colour = vec4(LEVEL + iTime); }',
  'level.glsl': '#define LEVEL 0.2',
};

test('a bundler takes a shader only when it is asked to', async () => {
  const path = project(SHADER);
  const bundle = async (file, options) => {
    const built = await rollup({
      input: join(path, 'main.js'),
      plugins: [
        {
          resolveId: (id) => (id.startsWith(path) ? id : null),
          load: (id) => (id.endsWith('main.js') ? `export * from ${JSON.stringify(join(path, file))};` : null),
        },
        pixelbend(options),
      ],
    });
    expect(built.watchFiles).toContain(join(path, 'level.glsl'));
    return import(`data:text/javascript,${encodeURIComponent((await built.generate({})).output[0].code)}`);
  };
  await expect(bundle('k.glsl')).rejects.toThrow(/plugins to import files that are not JavaScript/);
  for (const { frames } of [await bundle('k.glsl?pixelbend'), await bundle('k.glsl', { shaders: true })]) {
    const drawn = await collect(frames(1, 1, {}, {}, { count: 2, fps: 5 }));
    expect(drawn.map(({ output }) => output.dst.data[0])).toEqual([51, 102]);
  }
});

test('register takes a shader unless another hook does, and a shader has types', () => {
  const cwd = project({
    ...SHADER,
    'main.js': "import k from './k.glsl'; console.log(k.createOutput?.(1, 1).dst.data[0] ?? k);",
    'other.js': `export const load = (url, context, next) => url.endsWith('.glsl') ? { format: 'module', shortCircuit: true, source: 'export default "theirs"' } : next(url, context);`,
    'first.js': "import { register } from 'node:module'; register('./other.js', import.meta.url);",
  });
  expect(node(['--import', 'pixelbend/register', 'main.js'], { cwd }).stdout).toBe('51\n');
  expect(node(['--import', './first.js', '--import', 'pixelbend/register', 'main.js'], { cwd }).stdout).toBe(
    'theirs\n',
  );
  cli(['types', 'k.glsl'], { cwd });
  expect(readFileSync(join(cwd, 'k.d.glsl.ts'), 'utf8')).toContain('"iTime"?: Numeric');
});

test('a kernel can be imported in a worker of a production build', async (context) => {
  const page = await openPage(context);
  const path = project({
    'index.html': '<script type="module" src="./main.js"></script>',
    'main.js': `new Worker(new URL('./worker.js', import.meta.url), { type: 'module' }).onmessage = ({ data }) => { document.title = data; };`,
    'worker.js': `import { createOutputAsync } from './k.pbk'; createOutputAsync(1, 1).then(({ dst }) => postMessage(dst.data[0]));`,
    'k.pbk': source('dst.r = 0.2;'),
  });
  const config = { root: path, configFile: false, logLevel: 'silent', plugins: [pixelbend()] };
  await build(config);
  const server = await preview({ ...config, preview: LOOPBACK });
  onTestFinished(() => server.close());
  await page.goto(server.resolvedUrls.local[0]);
  await expect.poll(() => page.title(), { timeout: 30_000 }).toBe('51');
});
