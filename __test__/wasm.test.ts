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
