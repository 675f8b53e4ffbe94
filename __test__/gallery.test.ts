// The bundled kernels, and `render`.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { compileKernel, loadKernel, Texture, WorkQueue } from 'pixelbend';
import { readImage, writeImage } from 'pixelbend/io';
import { describe, expect, test } from 'vitest';
import { kernelOf } from '../dist/browser/runtime.js';
import { bundled } from '../dist/kernel/bundled.js';
import { manifestOf } from '../dist/plugins/kernel-module.js';
import { cli, expectSame, folder, kernel, noise, painted, random, script } from './support/index.js';

const [names, cwd] = [[...bundled().keys()], folder()];
const table = await (await loadKernel('identity-table')).render();
const inputsFor = ({ inputImages }, image) =>
  Object.fromEntries(Object.keys(inputImages).map((name) => [name, name === 'table' ? table : image]));
const levels = ({ data }, channel) => new Set(data.filter((_, i) => i % 4 === channel));

/** Those that are meant to change white. */
const TONING = /^(curves|duotone|edges|invert|sepia|vignette|ripple|scanlines|blinds)$/;
const white = painted(90, 70, () => [255, 255, 255, 255]);
const logo = painted(90, 70, (x, y) => (Math.hypot(x - 40, y - 30) < 20 ? [255, 255, 255, 255] : [0, 0, 0, 0]));

describe.for(names)('%s', (name) => {
  test('gives the same from render, the command line and the browser', async () => {
    const compiled = await loadKernel(name);
    const input = inputsFor(compiled, noise(61, 47));
    const files = Object.keys(input).map((input) => `${name}-${input}.png`);
    await Promise.all(Object.values(input).map((image, i) => writeImage(image, join(cwd, files[i]))));
    const size = files.length > 0 || name === 'identity-table' ? undefined : [61, 47];
    expect(cli(['run', name, ...files, ...(size ? ['-s', '61x47'] : []), '-o', `${name}.png`], { cwd }).stderr).toBe(
      '',
    );
    const image = await compiled.render(input, {}, { size });
    expectSame(await readImage(join(cwd, `${name}.png`)), image);
    expectSame(await kernelOf(manifestOf(compiled)).render(input, {}, { size }), image);
  });

  test('keeps an opaque picture opaque, and white white', async ({ skip }) => {
    const compiled = await loadKernel(name);
    if (Object.keys(compiled.inputImages).length === 0) skip();
    const [flat, shaped] = await Promise.all([white, logo].map((image) => compiled.render(inputsFor(compiled, image))));
    expect(levels(flat, 3)).toEqual(new Set([255]));
    if (TONING.test(name)) return;
    expect(new Set(flat.data)).toEqual(new Set([255]));
    expect(shaped.data.filter((level, i) => i % 4 < 3 && shaped.data[i | 3] > 0 && level < 255)).toHaveLength(0);
  });
});

test.for([0.6, 2, 3.5, 3.6, 5.4, 8, 25, 70])('blur is within 45 dB of a Gaussian at sigma %s', async (sigma) => {
  const [width, height, next] = [211, 157, random(3)];
  const blocks = Array.from({ length: 99 }, () => 255 * next.below(2));
  const side = Math.ceil(3 * sigma);
  const src = painted(width, height, (x, y) => [
    blocks[(Math.floor(x / side) + 13 * Math.floor(y / side)) % 99],
    0,
    0,
    255,
  ]);
  const taps = Array.from({ length: 2 * Math.ceil(5 * sigma) + 1 }, (_, i) => i - Math.ceil(5 * sigma));
  const weights = taps.map((tap) => Math.exp(-0.5 * (tap / sigma) ** 2));
  const total = weights.reduce((a, b) => a + b);
  const pass = (values, step, length) =>
    values.map((_, i) => {
      const at = Math.floor(i / step) % length;
      return (
        taps.reduce(
          (sum, tap, k) => sum + weights[k] * values[i + step * (Math.min(length - 1, Math.max(0, at + tap)) - at)],
          0,
        ) / total
      );
    });
  const exact = pass(pass(Float64Array.from(src.data.filter((_, i) => i % 4 === 0)), 1, width), width, height);
  const { data } = await (await loadKernel('blur')).render(src, { sigma });
  const error = exact.reduce((sum, level, i) => sum + (level - data[4 * i]) ** 2, 0) / exact.length;
  expect(10 * Math.log10(255 ** 2 / error)).toBeGreaterThan(45);
});

test('a blur grows with the picture, and beyond it with --fit', async () => {
  const [blur, wide] = [await loadKernel('blur'), noise(2000, 9)];
  expectSame(await blur.render(wide), await blur.render(wide, { sigma: 10 }));
  await writeImage(white, join(cwd, 'white.png'));
  cli('run blur white.png --fit -p sigma=2 -o grown.png'.split(' '), { cwd });
  const { width, height, data } = await readImage(join(cwd, 'grown.png'));
  expect([width, height, data[3], ...data.slice(4 * (41 * width + 5)).slice(0, 4)]).toEqual([
    102, 82, 0, 255, 255, 255, 102,
  ]);
});

test('adjust changes nothing by default, and no hue with the exposure', async () => {
  const adjust = await loadKernel('adjust');
  for (const Type of [Uint8ClampedArray, Uint16Array, Float32Array])
    expectSame(await adjust.render(noise(33, 9, { Type })), noise(33, 9, { Type }));
  const skin = painted(1, 1, () => [160, 120, 100, 255]);
  expect([...(await adjust.render(skin, { exposure: 1 })).data]).toEqual([219, 164, 137, 255]);
});

describe('lookup-table', () => {
  const src = noise(40, 30);
  const swapped = painted(40, 30, (x, y) => [1, 2, 0, 3].map((channel) => src.data[4 * (40 * y + x) + channel]));
  const entry = (index, steps) => [1, 2, 0].map((axis) => (Math.floor(index / steps ** axis) % steps) / (steps - 1));
  const lines = Array.from({ length: 27 }, (_, index) => entry(index, 3).join(' '));
  const grade = async (table) => (await loadKernel('lookup-table')).render({ src, table });

  test('reads a Hald image', async () => {
    expectSame(
      await grade(painted(8, 8, (x, y) => [...entry(8 * y + x, 4).map((level) => 255 * level), 255])),
      swapped,
    );
  });

  test.for([
    ['utf8', '\n'],
    ['utf8', '\r'],
    ['utf16le', '\r\n'],
  ])('reads a .cube file in %s', async ([encoding, ending]) => {
    const text = ['\ufeff# café', 'TITLE "Swap"', 'LUT_3D_SIZE 3', '', ...lines].join(ending);
    expectSame(await grade(await readImage(Buffer.from(text, encoding))), swapped);
  });

  test('reads curves and a domain', async () => {
    const halved = await grade(await readImage(Buffer.from('LUT_1D_SIZE 2\nDOMAIN_MAX 2 2 2\n0 0 0\n1 1 1')));
    expect(halved.data.every((level, i) => i % 4 === 3 || Math.abs(level - src.data[i] / 2) <= 0.5)).toBe(true);
  });

  test('refuses what is no table', async () => {
    await expect(grade(noise(960, 640))).rejects.toThrow('960 x 640, which is no colour table');
    writeFileSync(join(cwd, 'short.cube'), ['LUT_3D_SIZE 3', ...lines.slice(1)].join('\n'));
    await expect(readImage(join(cwd, 'short.cube'))).rejects.toThrow('should have 27 entries, and has 26');
  });
});

describe('render', () => {
  test('takes a lone image or texture, where it lies, in a queue too', async () => {
    const [vignette, src] = [await loadKernel('vignette'), noise(30, 20)];
    const expected = vignette.createOutput(30, 20, { src }, { size: [30, 20], tint: [1, 0, 0] }).dst;
    const queue = new WorkQueue({ render: vignette.render });
    expectSame(await queue.promisify('render')(Texture.from(src), { tint: '#f00' }, { priority: 2 }), expected);
    expect(await vignette.render({ ...src, x: 5, y: -3 })).toMatchObject({ x: 5, y: -3, width: 30 });
    await queue.deinitAsync();
  });

  test('sizes a generator by its region, or asks for a size', async () => {
    expect(await (await loadKernel('identity-table')).render({}, { steps: 4 })).toMatchObject({ width: 16, height: 4 });
    for (const name of ['mandelbrot', 'clouds'])
      await expect((await loadKernel(name)).render()).rejects.toThrow('Give a size');
  });

  test("takes a menu's entry by name", async () => {
    const [blend, input] = [await loadKernel('blend'), { src: noise(5, 5), layer: noise(5, 5, { seed: 2 }) }];
    expectSame(await blend.render(input, { mode: 'soft light' }), await blend.render(input, { mode: 8 }));
    await expect(blend.render(input, { mode: 'scren' })).rejects.toThrow('Did you mean "Screen"?');
  });

  test('refuses an unknown option, of which an older call warns once', async () => {
    await expect((await loadKernel('sepia')).render(white, {}, { egde: 'clamp' })).rejects.toThrow(
      'Did you mean "edge"?',
    );
    const code = `process.on('warning', ({ message }) => console.log(message));
      const julia = await pb.loadKernel('julia');
      for (const _ of [1, 2]) julia.createOutput(1, 1, {}, {}, { timeOut: 1 });`;
    expect(script(code)).toBe('There is no option "timeOut". Did you mean "timeout"?');
  });
});

describe('premultiplied alpha', () => {
  const src = painted(2, 1, (x) => (x ? [0, 255, 0, 0] : [255, 0, 0, 255]));
  const halfway = kernel('dst = sampleLinear(src, outCoord() + float2(0.5, 0.0));');

  test('comes before interpolating, and only when asked for', () => {
    const first = (compiled, options) => [...compiled.createOutput(1, 1, { src }, {}, options).dst.data];
    for (const compiled of [halfway, kernelOf(manifestOf(halfway))])
      expect([first(compiled), first(compiled, { alpha: 'premultiplied' })]).toEqual([
        [128, 128, 0, 128],
        [255, 0, 0, 128],
      ]);
  });

  test('equals a render of premultiplied floats', () => {
    const straight = noise(37, 21, { Type: Float32Array });
    const weighted = { ...straight, data: straight.data.map((v, i, all) => (i % 4 < 3 ? v * all[i | 3] : v)) };
    const warp = kernel('dst = sampleLinear(src, 0.7 * outCoord().yx) + sampleNearest(src, outCoord() + 1.0);');
    const { dst } = warp.createOutput(37, 21, { src: weighted });
    dst.data = dst.data.map((v, i, all) => (i % 4 === 3 ? v : all[i | 3] > 0 ? v / all[i | 3] : 0));
    expectSame(warp.createOutput(37, 21, { src: straight }, {}, { alpha: 'premultiplied' }).dst, dst);
  });

  test('is declared by a shader with a pragma', () => {
    const { metadata } = compileKernel(
      '#pragma pixelbend alpha premultiplied\n#pragma pixelbend edge repeat\nvoid main() { gl_FragColor = vec4(1.0); }',
    );
    expect(metadata).toMatchObject({ alpha: 'premultiplied', edge: 'repeat' });
  });
});
