// Whatever the calling JavaScript does, it gets a right result or a clear error.

import { compileKernel, Texture } from 'pixelbend';
import { expect, test } from 'vitest';
import { expectSame, kernel, noise, pixel, thrown } from './support/index.js';

const copy = kernel('dst = sampleNearest(src, outCoord());');
const detach = ({ buffer }) => structuredClone(buffer, { transfer: [buffer] });
const resizable = () => new Uint8Array(new ArrayBuffer(64, { maxByteLength: 64 }));

test.each([0, -1, 1.5, Number.NaN, Number.POSITIVE_INFINITY, 2 ** 32 + 1, '4', null])('%s is no size', async (size) => {
  const src = noise(4, 4);
  const attempts = [
    () => copy.createOutput(size, 4, { src }),
    () => copy.createPartialOutput(4, 4, 0, size, { src }),
    () => copy.createOutput(4, 4, { src: { ...src, height: size } }),
    () => copy.createOutput(4, 4, { src: { ...src, stride: size } }),
    () => Texture.from({ ...src, width: size }),
  ];
  for (const attempt of attempts) expect(thrown(attempt).code).toMatch(/^ERR_(OUT_OF_RANGE|INVALID_ARG_TYPE|LIMIT)$/);
  await expect(copy.slices(4, size === 2 ** 32 + 1 ? -1 : size, { src }).next()).rejects.toHaveProperty('code');
});

test('buffers that are short, detached, shrunk or of the wrong kind', () => {
  const [gone, shrunk] = [new Uint8Array(64), resizable()];
  detach(gone);
  shrunk.buffer.resize(8);
  const lying = Object.defineProperty(new Uint8Array(8), 'length', { value: 64 });
  for (const data of [new Uint8Array(63), gone, shrunk, lying]) {
    expect(() => copy.createOutput(4, 4, { src: { data, width: 4, height: 4, channels: 4 } })).toThrow(
      /length of at least 64/,
    );
  }
  for (const data of [new Float64Array(64), Array(64).fill(0), new Proxy(new Uint8Array(64), {})]) {
    expect(() => copy.createOutput(4, 4, { src: { data, width: 4, height: 4 } })).toThrow(TypeError);
  }
});

test('a buffer that goes between check and use', async () => {
  const two = kernel('dst = sampleNearest(src, outCoord()) + sampleNearest(other, outCoord());', 'input image4 other;');
  for (const spoil of [detach, ({ buffer }) => buffer.resize(0)]) {
    const input = () => {
      const data = resizable();
      const other = new Proxy(noise(4, 4), {
        get(target, key) {
          if (key === 'width' && data.length > 0) spoil(data);
          return target[key];
        },
      });
      return { src: { data, width: 4, height: 4 }, other };
    };
    expect(() => two.createOutput(4, 4, input())).toThrow(/detached or has shrunk/);
    await expect(two.createOutputAsync(4, 4, input())).rejects.toThrow(/detached or has shrunk/);
    const dst = { data: resizable(), width: 4, height: 4 };
    const instance = copy.create({ src: noise(4, 4) }, { dst });
    spoil(dst.data);
    expect(() => instance.evaluateRows()).toThrow(/detached or has shrunk/);
  }
});

test('a getter is read once', () => {
  let reads = 0;
  const src = Object.defineProperty(noise(4, 4), 'width', { get: () => (reads++ ? 1e6 : 4) });
  expectSame(copy.createOutput(4, 4, { src }).dst, noise(4, 4));
});

test('shared and misaligned memory', async () => {
  const expected = noise(33, 9);
  for (const Memory of [ArrayBuffer, SharedArrayBuffer]) {
    const src = { ...expected, data: new Uint8Array(new Memory(expected.data.length + 3), 3) };
    src.data.set(expected.data);
    expectSame((await copy.createOutputAsync(33, 9, { src })).dst, expected);
  }
});

test('an output may share a buffer with an input, but no byte', () => {
  const { data } = noise(4, 8);
  const part = (offset) => ({ data: data.subarray(offset), width: 4, height: 4, channels: 4 });
  expect(() => copy.create({ src: part(0) }, { dst: part(63) }).evaluateRows()).toThrow(/shares memory/);
  copy.create({ src: part(0) }, { dst: part(64) }).evaluateRows();
  expect(data.subarray(64)).toEqual(data.subarray(0, 64));
});

test.each(['__proto__', 'constructor', 'toString', 'then'])('%s is a name like any other', async (name) => {
  const own = (value) => Object.fromEntries([[name, value]]);
  const parameter = kernel(`dst.r = ${name};`, `parameter float ${name} <${name}: "text"; defaultValue: 2.0;>;`);
  expect([
    pixel(parameter)[0],
    pixel(parameter, own(3))[0],
    Object.entries(Object.values(parameter.parameters)[0].metadata)[0],
  ]).toEqual([2, 3, [name, 'text']]);
  const input = kernel(`dst = sample(${name}, outCoord());`, `input image4 ${name};`);
  expectSame(input.createOutput(1, 1, own(noise(1, 1))).dst, noise(1, 1));
  expect(() => input.createOutput(1, 1, {})).toThrow(/is missing/);
  const output = compileKernel(`kernel K { output pixel4 ${name}; void evaluatePixel() {} }`);
  expect(Object.keys(await output.createOutputAsync(1, 1))).toEqual([name]);
});

test('a callback that throws fails its own render', async () => {
  const error = new Error('from the callback');
  const onProgress = () => {
    throw error;
  };
  for (const size of [1, 2000])
    await expect(kernel('').createOutputAsync(size, size, {}, {}, { onProgress })).rejects.toBe(error);
  await expect(kernel('').slices(9, 9, {}, {}, { onProgress }).next()).rejects.toBe(error);
});
