// The GLSL export and the browser's GPU path, in Chromium's WebGL 2.

import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { compileKernel, loadKernel } from 'pixelbend';
import { toGlsl } from 'pixelbend/gpu';
import pixelbend from 'pixelbend/vite';
import { expect, test } from 'vitest';
import { canvasPixels, openPage } from './support/browser.js';
import { bundled, cli, collect, folder, kernel, painted, program, root, source } from './support/index.js';
import { project, serve } from './support/vite.js';
import { drawExport, outliers } from './support/webgl.mjs';

const SIZE = { width: 48, height: 32 };
const src = painted(48, 32, (x, y) => [5 * x, 8 * y, (x + y) % 9 < 4 ? 250 : 30, 255]);

test('an export draws what its kernel does, either way up and whatever its names', async (context) => {
  const page = await openPage(context);
  const names = ['gl_FragCoord', 'main', 'sine', 'a__b', 'texture', 'u_resolution'];
  const awkward = compileKernel(
    source(
      `dst = sample(src, outCoord() * 0.7); dst.r = sin(${names.join(' + ')});`,
      names.map((name) => `parameter float ${name} <defaultValue: 0.1; description: "*/ \\\\\\n#error";>;`).join(''),
    ),
  );
  for (const compiled of [awkward, ...['twirl', 'mandelbrot', 'scanlines.frag'].map(bundled)]) {
    const input = Object.fromEntries(Object.keys(compiled.inputImages).map((name) => [name, src]));
    const { data } = compiled.createOutput(48, 32, input).dst;
    for (const isUpright of [true, false])
      expect(
        outliers(await drawExport(page, compiled, { ...SIZE, input, isUpright }), data, 2),
        compiled.name,
      ).toBeLessThan(0.02);
  }
});

test('the command line writes the export, and a graph has none', () => {
  const cwd = folder();
  expect(cli(['compile', 'sepia', '-o', 'sepia.frag'], { cwd }).status).toBe(0);
  expect(cli(['info', 'sepia.frag'], { cwd }).stdout).toContain('intensity');
  expect(toGlsl(kernel(''))).toMatch(/^#version 300 es\n/);
  expect(() => toGlsl(bundled('bloom.pbg'))).toThrow(/cannot be one fragment shader/);
});

async function pageWith(context, files) {
  const imports = files.map((file, index) => `import k${index} from 'pixelbend/kernels/${file}?gpu';`).join('');
  const path = project({
    'index.html': '<canvas></canvas><script type="module" src="./main.js"></script>',
    'main.js': `${imports} window.kernels = [${files.map((_, index) => `k${index}`)}];
      window.src = new ImageData(Uint8ClampedArray.of(${src.data}), 48);
      window.canvas = document.querySelector('canvas');`,
  });
  const [page, server] = [
    await openPage(context),
    await serve({ root: path, plugins: [pixelbend()], server: { host: '127.0.0.1', port: 0, fs: { strict: false } } }),
  ];
  await page.addInitScript(() => {
    const { getContext } = OffscreenCanvas.prototype;
    OffscreenCanvas.prototype.getContext = function (kind, options) {
      const context = getContext.call(this, kind, options);
      if (kind === 'webgl2') window.loser = context.getExtension('WEBGL_lose_context');
      return context;
    };
  });
  await page.goto(server.resolvedUrls.local[0]);
  await page.waitForFunction('window.canvas');
  return page;
}

test('kernels, graphs and passes draw on the GPU, and in WebAssembly while its context is lost', async (context) => {
  const files = ['vignette.pbk', 'bloom.pbg', 'blur.pbg', 'soft-focus.fs'];
  const page = await pageWith(context, files);
  const check = async (path, tolerance) => {
    for (const [index, file] of files.entries()) {
      expect(await page.evaluate(`kernels[${index}].draw(canvas, src)`), file).toBe(path);
      const { data } = await bundled(file).render(src);
      expect(outliers((await canvasPixels(page, 'canvas')).data, data, tolerance), file).toBe(0);
    }
  };
  await check('gpu', 2);
  await page.evaluate('loser.loseContext()');
  await check('wasm', 0);
  await page.evaluate('loser.restoreContext()');
  await page.waitForFunction('kernels[0].draw(canvas, src) === "gpu"');
  await check('gpu', 2);
});

test('levels and cube maps that are larger than the canvas draw on the GPU', async (context) => {
  const text = `#pragma pixelbend sampling tiles repeat mipmap
    uniform sampler2D tiles; uniform samplerCube sky; in vec2 uv;
    void main() { gl_FragColor = vec4(textureLod(tiles, 2.0 * uv, 4.5).rg, texture(sky, vec3(3.0 * uv - 1.5, 1.0)).r, 1.0); }`;
  const paint = (side, level) => ({
    data: Uint8ClampedArray.from(
      { length: 4 * side * side },
      (_, i) => [level + ((i >> 2) % side) / 8, i / 32 / side, 0, 255][i % 4],
    ),
    width: side,
    height: side,
  });
  const inputOf = (paint) => ({ tiles: paint(1536, 0), sky: [0, 1, 2, 3, 4, 5].map((face) => paint(128, 40 * face)) });
  const path = project({
    'index.html': '<canvas width="48" height="32"></canvas><script type="module" src="./main.js"></script>',
    'sky.frag': text,
    'main.js': `import sky from './sky.frag?gpu';
      window.path = sky.draw(document.querySelector('canvas'), (${inputOf})(${paint}), {}, { size: [48, 32] });`,
  });
  const page = await openPage(context);
  const server = await serve({
    root: path,
    plugins: [pixelbend()],
    server: { host: '127.0.0.1', port: 0, fs: { strict: false } },
  });
  await page.goto(server.resolvedUrls.local[0]);
  expect(await (await page.waitForFunction('window.path')).jsonValue()).toBe('gpu');
  const { data } = compileKernel(text).createOutput(48, 32, inputOf(paint)).dst;
  expect(outliers((await canvasPixels(page, 'canvas')).data, data, 2)).toBe(0);
});

test.for([true, false])('persistent buffers carry over while time goes on, with gpu: %s', async (gpu, context) => {
  const [page, black] = [await pageWith(context, ['trails.fs']), painted(48, 32, () => [0, 0, 0, 255])];
  const inputs = ({ index }) => ({ inputImage: index === 0 ? src : black });
  const frames = await collect((await loadKernel('trails')).frames(48, 32, inputs, {}, { fps: 10, count: 3 }));
  await page.evaluate(`{
    const black = new ImageData(Uint8ClampedArray.of(${black.data}), 48);
    [src, black, black].forEach((image, index) => kernels[0].draw(canvas, image, {}, { time: index / 10, gpu: ${gpu} }));
  }`);
  expect(outliers((await canvasPixels(page, 'canvas')).data, frames[2].output.dst.data, 2)).toBe(0);
});

test('the video example filters a playing video on the GPU', async (context) => {
  const [page, film] = [await openPage(context), join(folder(), 'film.webm')];
  const colours = 'color=red:64x48:10:1[a];color=blue:64x48:10:1[b];[a][b]concat';
  execFileSync(program(context, 'ffmpeg'), ['-v', 'error', '-filter_complex', colours, film]);
  await page.goto((await serve({ root: join(root, 'examples/video') })).resolvedUrls.local[0]);
  await page.getByText('Drawn by: gpu').waitFor();
  await page.selectOption('#filter', 'invert');
  await page.setInputFiles('#file', film);
  const hue = async () =>
    [...(await canvasPixels(page, '#result')).data.slice(0, 3)].map((level) => Math.round(level / 255)).join('');
  for (const inverted of ['011', '110']) await expect.poll(hue, { timeout: 30_000 }).toBe(inverted);
  expect(await page.innerText('#path')).toBe('Drawn by: gpu');
});
