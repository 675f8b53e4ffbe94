import { compileKernel } from 'pixelbend';
import { expect, test } from 'vitest';
import { kernelOf } from '../dist/browser/runtime.js';
import { manifestOf } from '../dist/plugins/kernel-module.js';
import { embed, graph, randomGraph, wire } from './support/graphs.js';
import {
  bundled,
  bundledSource,
  expectSame,
  kernel,
  noise,
  random,
  randomKernels,
  SPIN,
  source,
  thrown,
  UNLIMITED,
} from './support/index.js';

const twin = (compiled) => kernelOf(JSON.parse(JSON.stringify(manifestOf(compiled))));

function randomCall(next) {
  const isUsual = next() < 0.5;
  const format = isUsual
    ? {}
    : { channels: 1 + next.below(4), Type: next.pick([Uint8ClampedArray, Uint16Array, Int16Array, Float32Array]) };
  const place = isUsual
    ? {}
    : {
        x: next.below(5) - 2,
        y: next.below(5) - 2,
        pixelSize: next.pick([
          [1, 1],
          [1, 1],
          [1.5, 0.7],
        ]),
      };
  const src = { ...noise(1 + next.below(40), 1 + next.below(12), format), ...place };
  const output = isUsual
    ? {}
    : { channels: 1 + next.below(4), pixelType: next.pick(['u8', 'u16', 'i16', 'f32', 'f32', 'f32']) };
  return [
    1 + next.below(40),
    1 + next.below(12),
    { src },
    {},
    { ...output, edge: next.pick(['transparent', 'clamp', 'repeat']), origin: [next.below(7) - 3, next.below(7) - 3] },
  ];
}

function expectAlike(compiled, seed) {
  const [next, web] = [random(seed), twin(compiled)];
  for (const args of [1, 2, 3].map(() => randomCall(next)))
    expectSame(web.createOutput(...args).dst, compiled.createOutput(...args).dst, `seed ${seed}`);
}

test('random kernels give the same bytes through WebAssembly', () => {
  for (const [seed, text] of randomKernels(300).entries()) expectAlike(compileKernel(text), seed);
});

test('and so do random shaders', () => {
  for (const [seed, text] of randomKernels(200, 'shader').entries()) expectAlike(compileKernel(text), seed);
});

test('and so do random graphs', () => {
  for (let seed = 0; seed < 150; seed++) expectAlike(compileKernel(randomGraph(random(seed)).text), seed);
  expectAlike(bundled('bloom.pbg'), 1);
  const nodes = `${embed(bundledSource('julia'))}${embed(bundledSource('twirl'))}<node id="a" name="Julia"/><node id="b" name="Twirl"/>`;
  expectAlike(compileKernel(graph(nodes + wire('a', 'b') + wire('b', 'dst'))), 2);
});

test.each([
  ['up to a horizon', 'float2 p = outCoord() - 20.0; dst = sample(tiles, float2(p.x, 32.0) * 16.0 / p.y);'],
  ['where an input points', 'dst = sample(tiles, outCoord() + 90.0 * sampleNearest(src, outCoord()).rg);'],
  ['at a shift', 'dst = sample(tiles, outCoord() + 90.0);'],
])('an endless image that is read %s is cut just where Node cuts it', (_, body) => {
  const tiles = source('dst = pixel4(fract(outCoord() / 13.0), 0.5, 1.0);', '', 'Tiles').replace(
    'input image4 src;',
    '',
  );
  const nodes = `${embed(tiles)}${embed(source(body, 'input image4 tiles;', 'Read'))}<node id="a" name="Tiles"/><node id="b" name="Read"/>`;
  const wires = `${wire('a', 'b', 'tiles')}${wire('src', 'b')}${wire('b', 'dst')}<inputImage type="image4" name="unread"/>`;
  const compiled = compileKernel(graph(nodes + wires));
  const [web, bytes, floats] = [twin(compiled), noise(48, 40), noise(48, 40, { Type: Float32Array })];
  for (const edge of ['transparent', 'clamp', 'repeat']) {
    for (const input of [{ src: bytes }, { src: floats }, { src: bytes, unread: floats }]) {
      const args = [48, 40, input, {}, { edge }];
      expectSame(web.createOutput(...args).dst, compiled.createOutput(...args).dst, edge);
    }
  }
});

test('the async forms work where there are no web workers', async () => {
  const [sepia, src] = [bundled('sepia'), noise(70, 50)];
  expectSame(
    (await twin(sepia).createOutputAsync(70, 50, { src }, {}, { rows: 7 })).dst,
    sepia.createOutput(70, 50, { src }).dst,
  );
});

test('limits and timeouts hold', () => {
  const counted = twin(kernel('for (int i = 0; i < int(outCoord().x); i++) dst.r += 1.0;'));
  expect(counted.createOutput(6, 1, {}, {}, { limits: { iterations: 5 } }).dst.width).toBe(6);
  expect(thrown(() => counted.createOutput(7, 1, {}, {}, { limits: { iterations: 5 } }))).toMatchObject({
    code: 'ERR_LIMIT',
    limit: 'iterations',
  });
  expect(thrown(() => twin(kernel(SPIN)).createOutput(9, 9, {}, {}, { ...UNLIMITED, timeout: 20 })).code).toBe(
    'ERR_TIMEOUT',
  );
});
