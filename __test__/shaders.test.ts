// Shaders as users meet them: dialects, files that belong together, and time.
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import transitions from 'gl-transitions';
import { compileKernel, EffectChain, loadKernel, Texture, WorkQueue } from 'pixelbend';
import { readImage, writeImage } from 'pixelbend/io';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { kernelOf } from '../dist/browser/runtime.js';
import { manifestOf } from '../dist/plugins/kernel-module.js';
import { cli, collect, expectSame, folder, noise, pixel, source, thrown } from './support/index.js';

const isf = (header, body) => `/*${JSON.stringify(header)}*/\nvoid main() { ${body} }`;
const COUNTER = isf(
  { PASSES: [{ TARGET: 'sum', PERSISTENT: true, FLOAT: true }] },
  'gl_FragColor = vec4(IMG_THIS_PIXEL(sum).r + 0.2, TIME, FRAMEINDEX, 1);',
);
const firstPixels = async (frames) => (await collect(frames)).map(({ output }) => [...output.dst.data.slice(0, 4)]);

function files(contents) {
  const path = folder();
  for (const [name, text] of Object.entries(contents)) {
    mkdirSync(dirname(join(path, name)), { recursive: true });
    writeFileSync(join(path, name), text);
  }
  return path;
}

test('every published transition compiles, with the defaults that its package lists', () => {
  expect(transitions.length).toBeGreaterThan(50);
  for (const { name, glsl, defaultParams } of transitions) {
    const { parameters } = compileKernel(glsl);
    for (const [key, value] of Object.entries(defaultParams).filter(
      ([, value]) => value !== null && typeof value !== 'boolean',
    ))
      expect([parameters[key].defaultValue].flat().map(Number), `${name}.${key}`).toEqual(
        [value].flat().map((n) => expect.closeTo(Number(n), 4)),
      );
  }
});

test.for(['iris', 'blinds'])('%s starts on one picture and ends on the other', async (name) => {
  const [from, to] = [1, 2].map((seed) => noise(50, 30, { seed }));
  // Premultiplying loses the colour of what cannot be seen.
  for (const { data } of [from, to]) for (let alpha = 3; alpha < data.length; alpha += 4) data[alpha] |= 1;
  const frames = await collect((await loadKernel(name)).frames(50, 30, { from, to }, {}, { count: 3 }));
  expectSame(frames[0].output.dst, from);
  expectSame(frames[2].output.dst, to);
});

test("Shadertoy's picture is opaque, and it has the channels that it mentions", () => {
  const toy = compileKernel(
    'void mainImage(out vec4 c, vec2 p) { c = vec4(iResolution.x, iMouse.y, iChannelResolution[2].y, texture(iChannel2, p).a); }',
  );
  expect([Object.keys(toy.inputImages), pixel(toy, { iMouse: [1, 2, 3, 4] }, { iChannel2: noise(2, 7) })]).toEqual([
    ['iChannel2'],
    [1, 2, 7, 1],
  ]);
});

test("ISF's inputs are parameters, with their ranges and menus", () => {
  const INPUTS = [
    { NAME: 'mode', TYPE: 'long', VALUES: [2, 5], LABELS: ['Low', 'High'], DEFAULT: 2 },
    { NAME: 'gain', TYPE: 'float', MIN: 0, MAX: 3, DEFAULT: 0.2 },
  ];
  const cwd = files({ 'k.fs': isf({ INPUTS }, 'gl_FragColor = vec4(float(mode) / 255.0, gain, 0, 1);') });
  expect(JSON.parse(cli(['info', 'k.fs', '--json'], { cwd }).stdout).parameters.gain).toMatchObject({
    minValue: 0,
    maxValue: 3,
  });
  expect([...cli('run k.fs --raw --frames 1 --size 1x1 -p mode=high'.split(' '), { cwd }).bytes]).toEqual([
    5, 51, 0, 255,
  ]);
});

test('frames carry time and persistent buffers, in Node, in a queue and in WebAssembly', async () => {
  const kernel = compileKernel(COUNTER);
  const args = [70, 3, {}, {}, { fps: 4, count: 3, pixelType: 'f32' }];
  const expected = [0, 1, 2].map((index) => [expect.closeTo(0.2 * (index + 1)), index / 4, index, 1]);
  expect(await firstPixels(kernel.frames(...args))).toEqual(expected);
  expect(await firstPixels(new WorkQueue({}).push(kernel.frames, args))).toEqual(expected);
  expect(await firstPixels(kernelOf(manifestOf(kernel)).frames(...args))).toEqual(expected);
  expect(pixel(kernel)).toEqual(expected[0]);
});

test('frames ask for inputs in order and a few ahead, and may get one buffer again and again', async () => {
  const kernel = compileKernel(
    isf({ INPUTS: [{ NAME: 'src', TYPE: 'image' }] }, 'gl_FragColor = IMG_THIS_PIXEL(src) + vec4(0, TIME, 0, 0);'),
  );
  const [src, asked, seen] = [{ data: new Uint8Array(4), width: 1, height: 1 }, [], []];
  const input = async ({ index }) => {
    src.data[0] = asked.push(index);
    return { src };
  };
  for await (const { index, output } of kernel.frames(1, 1, input, () => ({ TIME: 0.2 }))) {
    seen.push([...output.dst.data.slice(0, 2)]);
    if (index === 2) break;
  }
  expect([seen, asked.length <= 6]).toEqual([
    [
      [1, 51],
      [2, 51],
      [3, 51],
    ],
    true,
  ]);
});

test('frames answer an abort and a timeout, while they wait for an input too', async () => {
  const [kernel, never] = [compileKernel(COUNTER), () => new Promise(() => {})];
  await expect(collect(kernel.frames(1, 1, never, {}, { timeout: 10 }))).rejects.toMatchObject({ code: 'ERR_TIMEOUT' });
  await expect(collect(kernel.frames(1, 1, {}, {}, { signal: AbortSignal.timeout(20) }))).rejects.toMatchObject({
    name: 'TimeoutError',
  });
  await expect(collect(kernel.frames(1, 1, {}, {}, { fps: 0 }))).rejects.toMatchObject({ code: 'ERR_OUT_OF_RANGE' });
  await expect(collect(kernel.frames(1, 1, () => Promise.reject(new Error('mine'))))).rejects.toThrow('mine');
});

test('the command line plays a transition, time and buffers', async () => {
  const cwd = files({ 'k.fs': COUNTER });
  await Promise.all([
    writeImage(noise(20, 20), join(cwd, 'a.png')),
    writeImage(noise(20, 20, { seed: 2 }), join(cwd, 'b.png')),
  ]);
  expect(cli('run iris a.png b.png --frames 5 -o out.webp'.split(' '), { cwd }).stderr).toBe('');
  expect((await sharp(join(cwd, 'out.webp')).metadata()).pages).toBe(5);
  cli('run k.fs --size 1x1 --duration 0.6 --fps 5 -o f%d.png'.split(' '), { cwd });
  expect([...(await readImage(join(cwd, 'f2.png'))).data]).toEqual([153, 102, 255, 255]);
});

test('a shader with passes works in a chain, after a patch too', async () => {
  const [kernel, inputImage] = [await loadKernel('soft-focus'), noise(60, 40, { Type: Float32Array })];
  const texture = Texture.from(inputImage);
  const chain = new EffectChain(texture);
  chain.add(kernel);
  await chain.render();
  texture.setArea(noise(3, 3, { seed: 5, Type: Float32Array }), 9, 9);
  expectSame((await chain.render()).image, kernel.createOutput(60, 40, { inputImage: texture }).dst);
});

test('includes come from the folder and from packages, for kernels too, and errors point into them', async () => {
  const path = files({
    'app/k.pbk': `#include "lib/a.h"\n#include "lib/a.h"\n${source('dst.r = A + B;')}`,
    'app/lib/a.h': '#pragma once\n#include "@scope/maths/src/b.h"\n#define A 1.0',
    'node_modules/@scope/maths/src/b.h': '#include "../c.h"',
    'node_modules/@scope/maths/c.h': '#define B 2.0',
    'app/bad.glsl': '#include "lib/bad.h"\nvoid main() {}',
    'app/lib/bad.h': '\nfloat f() { return nonsense; }',
  });
  expect(pixel(await loadKernel(join(path, 'app/k.pbk')))[0]).toBe(3);
  await expect(loadKernel(join(path, 'app/bad.glsl'))).rejects.toMatchObject({
    diagnostics: [{ file: join(path, 'app/lib/bad.h'), line: 2 }],
  });
});

test('and from nowhere else', async () => {
  const path = files({
    'secret.h': '',
    'app/k.glsl': '',
    'other/node_modules/x/a.h': '',
    'node_modules/x/a.h': '#include "../../secret.h"',
  });
  symlinkSync(path, join(path, 'app/link'), 'junction');
  const load = (text) => {
    writeFileSync(join(path, 'app/k.glsl'), text);
    return loadKernel(join(path, 'app/k.glsl'));
  };
  for (const name of [
    '../secret.h',
    join(path, 'secret.h').replaceAll('\\', '/'),
    'link/secret.h',
    'x/a.h',
    '../other/node_modules/x/a.h',
  ])
    await expect(load(`#include "${name}"\nvoid main() {}`), name).rejects.toThrow(/outside the folder/);
  await expect(
    load(isf({ IMPORTED: { a: { PATH: '../secret.h' } } }, 'gl_FragColor = IMG_THIS_PIXEL(a);')),
  ).rejects.toThrow(/outside the folder/);
});

test("the caller's include function gets each path and its file", () => {
  const asked = [];
  const include = (path, from) => (asked.push([path, from]) === 1 ? '#include "b.h"' : 'void main() {}');
  compileKernel('#include "lib/a.h"', { filename: 'src/k.glsl', include });
  expect(asked).toEqual([
    ['lib/a.h', 'src/k.glsl'],
    ['b.h', 'src/lib/a.h'],
  ]);
  expect(thrown(() => compileKernel(source('', 'import Library;'))).message).toContain('#include');
});
