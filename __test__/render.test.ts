import fc from 'fast-check';
import { compileKernel, latestOnly, startThreadPool, stopThreadPoolAsync } from 'pixelbend';
import { describe, expect, test } from 'vitest';
import {
  bundled,
  bundledSource,
  bytesOf,
  collect,
  expectSame,
  kernel,
  noise,
  pixel,
  SPIN,
  script,
  thrown,
  UNLIMITED,
} from './support/index.js';

const copy = kernel('dst = sampleNearest(src, outCoord());');

test('every way of rendering gives the same bytes, from one pixel to past a block', async () => {
  const busy = kernel(
    'dst = sampleLinear(src, outCoord() + 0.3); for (int i = 0; dst.r < 0.8 && i < 5; i++) dst += 0.1 * sampleNearest(src, outCoord().yx);',
  );
  for (const compiled of [busy, bundled('box-blur')]) {
    for (const width of [...Array(66).keys(), 127, 255, 510, 511, 512, 528, 1022, 1023, 1024, 1040].map((n) => n + 1)) {
      const [src, height] = [noise(width, 5, { seed: width }), 5];
      const whole = bytesOf(compiled.createOutput(width, height, { src }).dst);
      const [byRows, byPixels] = [noise(width, height), noise(width, height)];
      compiled.create({ src }, { dst: byRows }).evaluateRows();
      const instance = compiled.create({ src }, { dst: byPixels });
      for (let i = 0; i < width * height; i++) {
        instance.outputCoord = [i % width, Math.floor(i / width)];
        instance.evaluatePixel();
      }
      const ways = [
        [(await compiled.createOutputAsync(width, height, { src })).dst],
        [
          [0, 2],
          [2, 3],
        ].map((rows) => compiled.createPartialOutput(width, height, ...rows, { src }).dst),
        (await collect(compiled.slices(width, height, { src }, {}, { rows: 2 }))).map(({ output }) => output.dst),
        [byRows],
        [byPixels],
      ];
      expect(
        ways.map((parts) => Buffer.concat(parts.map(bytesOf)).equals(whole)),
        `width ${width}`,
      ).toEqual(ways.map(() => true));
    }
  }
});

test.for([
  'dst = sampleNearest(src, outCoord()).bgra;',
  'dst = sampleNearest(src, outCoord()); dst.r = outCoord().y / 9.0;',
  'dst = sampleNearest(src, outCoord()); if (outCoord().x > 5.0) dst = sqrt(dst.bgra);',
  'dst = sampleNearest(src, outCoord()); if (dst.r > 0.5) dst.g = pow(dst.g, 1.7); else dst.g = outCoord().y;',
  'float a[4]; a[int(outCoord().y)] = 1.0; dst = a[1] * sampleNearest(src, outCoord());',
  'dst = sampleNearest(src, outCoord() + float2(1.0, 0.0));',
])('a sync call joins short rows only where that changes nothing: %s', async (body) => {
  const [compiled, src] = [kernel(body), noise(70, 9)];
  const inputs = [src, { ...src, x: 1 }, { ...src, y: -2 }, noise(70, 4), { ...noise(80, 9), width: 70, stride: 320 }];
  for (const src of inputs) {
    const { dst } = await compiled.createOutputAsync(70, 6, { src });
    expectSame(compiled.createOutput(70, 6, { src }).dst, dst);
    expect(bytesOf(compiled.createPartialOutput(70, 6, 2, 3, { src }).dst)).toEqual(bytesOf(dst).subarray(560, 1400));
  }
});

test('an output is written whole, whatever its memory held, and can be transferred', () => {
  const sources = [
    bundledSource('blur.pbg'),
    bundledSource('trails.fs'),
    'void main() { if (gl_FragCoord.x > 9.0) discard; }',
  ];
  const code = (filling) => `const { allocUnsafeSlow } = Buffer;
    let count = 0;
    Buffer.allocUnsafeSlow = (size) => (count++, allocUnsafeSlow(size).fill(${filling}));
    const digests = [];
    for (const source of ${JSON.stringify(sources.map(String))}) {
      const kernel = pb.compileKernel(source);
      const input = Object.fromEntries(Object.keys(kernel.inputImages).map((name) => [name, { data: new Uint8Array(400).fill(9), width: 10, height: 10 }]));
      for (const options of [{ origin: [-150, -150] }, { channels: 3 }, { pixelType: 'f32', channels: 1, origin: [900, 0] }]) {
        const args = [301, 203, input, {}, { ...options, edge: 'transparent', rows: 203 }];
        const slice = await kernel.slices(...args).next();
        for (const { dst } of [kernel.createOutput(...args), await kernel.createOutputAsync(...args), slice.value.output])
          digests.push(pb.sha1(structuredClone(dst.data, { transfer: [dst.data.buffer] })) + dst.data.length);
      }
    }
    console.log(count >= digests.length, ...digests);`;
  expect(script(code(0xa5))).toBe(script(code(0)));
  expect(script(code(0))).toMatch(/^true( \w{40}0){27}\s*$/);
});

test('SIMD levels and thread counts give the same bytes', () => {
  const code = (threads) => `pb.startThreadPool(${threads});
    const { dst } = await pb.compileKernel(${JSON.stringify(bundledSource('sample'))}).createOutputAsync(333, 200, {}, { size: [333, 200] }, { pixelType: 'f32' });
    console.log(pb.sha1(dst.data));`;
  const digests = ['baseline', 'avx2', 'avx512'].map((level, index) =>
    script(code(index + 1), [], { env: { ...process.env, PIXELBEND_SIMD: level } }),
  );
  expect(new Set(digests).size).toBe(1);
});

describe('images', () => {
  test('N channels in and out are the identity, for each type, stride and place', () => {
    const types = fc.constantFrom(Uint8ClampedArray, Uint16Array, Float32Array);
    const property = fc.property(
      types,
      fc.integer({ min: 1, max: 4 }),
      fc.integer({ min: 1, max: 70 }),
      fc.nat(5),
      fc.integer({ min: -9, max: 9 }),
      (Type, channels, width, gap, x) => {
        const [src, stride] = [noise(width, 3, { channels, Type }), width * channels + gap];
        const data = new Type(3 * stride);
        for (let y = 0; y < 3; y++)
          data.set(src.data.subarray(y * width * channels, (y + 1) * width * channels), y * stride);
        const same = compileKernel(
          `kernel K { input image${channels} src; output pixel${channels} dst; void evaluatePixel() { dst = sample(src, outCoord()); } }`,
        );
        expectSame(
          same.createOutput(
            width,
            3,
            { src: { data, width, height: 3, channels, stride, x, y: 4 } },
            {},
            { channels, origin: [x, 4] },
          ).dst,
          src,
        );
      },
    );
    fc.assert(property, { seed: 7, numRuns: 200 });
  });

  test('writing clamps, rounds to even and takes NaN for 0', () => {
    const levels = kernel('dst = float4(0.5, -1.0, 2.0, sqrt(-1.0));');
    const draw = (pixelType) => [...levels.createOutput(1, 1, {}, {}, { pixelType }).dst.data];
    expect(['u8', 'u16', 'i16', 'f32'].map(draw)).toEqual([
      [128, 0, 255, 0],
      [32768, 0, 65535, 0],
      [16384, 0, 32767, 0],
      [0.5, -1, 2, Number.NaN],
    ]);
  });

  test('zero times a parameter is zero only while the parameter is finite', () => {
    const scaled = compileKernel(`kernel K { output pixel1 dst; parameter float p; dependent float square;
      void evaluateDependents() { square = p * p; }
      void evaluatePixel() { dst = outCoord().x + 0.0 * square; } }`);
    const draw = (p) => scaled.createOutput(1, 1, {}, { p }, { pixelType: 'f32', channels: 1 }).dst.data[0];
    expect([2, 1e30, -3].map(draw)).toEqual([0.5, Number.NaN, 0.5]);
  });

  test.each([
    ['transparent', [0, 1, 2, 0]],
    ['clamp', [1, 1, 2, 2]],
    ['repeat', [2, 1, 2, 1]],
  ])('the %s edge', (edge, expected) => {
    const src = { data: Uint8Array.of(1, 2), width: 2, height: 1 };
    expect([...copy.createOutput(4, 1, { src }, {}, { edge, channels: 1, origin: [-1, 0] }).dst.data]).toEqual(
      expected,
    );
  });

  test('pixels that are not square', () => {
    const src = { data: Float32Array.of(1, 2, 3, 4), width: 4, height: 1, pixelSize: [2, 0.5] };
    const { dst } = kernel(
      'dst = float4(outCoord(), sampleNearest(src, outCoord() + float2(4.0, 0.0)).r, pixelAspectRatio(src));',
    ).createOutput(1, 1, { src });
    expect([[...dst.data], dst.pixelSize]).toEqual([
      [1, 0.25, 3, 4],
      [2, 0.5],
    ]);
  });

  test('a partial output says where it lies', () => {
    expect(kernel('').createPartialOutput(3, 9, 4, 2).dst).toMatchObject({ width: 3, height: 2, x: 0, y: 4 });
  });
});

describe('parameters', () => {
  const show = kernel(
    'dst = float4(size, at, float(on));',
    'parameter float size <defaultValue: 2.0;>; parameter int2 at; parameter bool on;',
  );

  test('take defaults, strings and typed arrays', () => {
    expect(pixel(show)).toEqual([2, 0, 0, 0]);
    expect(pixel(show, { size: '0.5', at: Float32Array.of(3.9, -4), on: true })).toEqual([0.5, 3, -4, 1]);
  });

  test('errors name the nearest match or the shape', () => {
    expect(() => pixel(show, { szie: 1 })).toThrow(/Did you mean "size"/);
    expect(() => pixel(show, { at: [1] })).toThrow(/int2 .* flat array of 2/);
    expect(() => pixel(show, { size: '' })).toThrow(TypeError);
    expect(() => copy.createOutput(1, 1)).toThrow(/"src" is missing/);
    expect(() => copy.createOutput(1, 1, noise(1, 1))).toThrow(/pass { src: image }/);
  });

  test('an instance follows its parameters, and draws only the rows asked for', () => {
    const dst = { data: new Float32Array(3), width: 1, height: 3 };
    const instance = kernel(
      'dst.r = twice;',
      'parameter float a; dependent float twice; void evaluateDependents() { twice = 2.0 * a; }',
    ).create({}, { dst }, { a: 1 });
    instance.evaluateRows(0, 1);
    instance.params.a = 4;
    instance.evaluateRows(2);
    expect([...dst.data]).toEqual([2, 0, 8]);
  });
});

describe('async calls', () => {
  test('see no later change to their arguments', async () => {
    const [src, params] = [noise(300, 300), { intensity: 0.3 }];
    const sepia = bundled('sepia');
    const expected = sepia.createOutput(300, 300, { src }, params).dst;
    const [whole, slices] = [
      sepia.createOutputAsync(300, 300, { src }, params),
      sepia.slices(300, 300, { src }, params, { rows: 300 }),
    ];
    params.intensity = 1;
    structuredClone(src.data.fill(0).buffer, { transfer: [src.data.buffer] });
    expectSame((await whole).dst, expected);
    expectSame((await collect(slices))[0].output.dst, expected);
  });

  test('reject and never throw', async () => {
    await expect(copy.createOutputAsync(-1, 1, { src: noise(1, 1) })).rejects.toThrow(RangeError);
    await expect(copy.slices(1, 1).next()).rejects.toThrow(TypeError);
  });

  test('report progress that rises to 1', async () => {
    const fractions = [];
    await bundled('sample').createOutputAsync(600, 400, {}, {}, { onProgress: (fraction) => fractions.push(fraction) });
    expect(fractions.length).toBeGreaterThan(2);
    expect(fractions).toEqual([...new Set(fractions)].sort((a, b) => a - b));
    expect(fractions.at(-1)).toBe(1);
  });

  test('survive the pool being started, stopped and started in one tick', async () => {
    startThreadPool(1);
    const [first, stopped] = [kernel('').createOutputAsync(500, 500), stopThreadPoolAsync()];
    startThreadPool(3);
    expect(
      (await Promise.all([first, kernel('').createOutputAsync(7, 1), stopped])).map((output) => output?.dst.width),
    ).toEqual([500, 7, undefined]);
  });

  test('latestOnly aborts the call before', async () => {
    const draw = latestOnly((signal, body) => kernel(body).createOutputAsync(8, 8, {}, {}, { ...UNLIMITED, signal }));
    const [first, second] = [draw(SPIN), draw('dst.r = 1.0;')];
    await expect(first).rejects.toMatchObject({ name: 'AbortError' });
    expect((await second).dst.data[0]).toBe(255);
  });
});

describe('a kernel that loops forever', () => {
  const endless = kernel(SPIN);

  test('stops at an abort, with its reason', async () => {
    const [controller, reason] = [new AbortController(), new Error('enough')];
    setTimeout(() => controller.abort(reason), 20);
    const options = { ...UNLIMITED, signal: controller.signal };
    await Promise.all(
      [endless.createOutputAsync(99, 99, {}, {}, options), endless.slices(99, 99, {}, {}, options).next()].map((job) =>
        expect(job).rejects.toBe(reason),
      ),
    );
    await expect(endless.createOutputAsync(1, 1, {}, {}, options)).rejects.toBe(reason);
  });

  test('stops at a timeout', async () => {
    const args = [99, 99, {}, {}, { ...UNLIMITED, timeout: 20 }];
    expect(thrown(() => endless.createOutput(...args)).code).toBe('ERR_TIMEOUT');
    await expect(endless.createOutputAsync(...args)).rejects.toMatchObject({ code: 'ERR_TIMEOUT' });
    await expect(collect(endless.slices(...args))).rejects.toMatchObject({ code: 'ERR_TIMEOUT' });
  });

  test('stops when its slices are left, even with a read pending', async () => {
    for await (const { start } of kernel(`if (outCoord().y > 1.0) ${SPIN}`).slices(
      9,
      99,
      {},
      {},
      { ...UNLIMITED, rows: 1 },
    )) {
      expect(start).toBe(0);
      break;
    }
    const slices = endless.slices(9, 9, {}, {}, UNLIMITED);
    expect(await Promise.all([slices.next(), slices.return()])).toMatchObject([{ done: true }, { done: true }]);
    await stopThreadPoolAsync();
  });
});

test('a large input is copied whole at the call, whatever its stride and whatever the copy before it held', async () => {
  const copy = kernel('dst = sampleNearest(src, outCoord());');
  for (const [width, height, stride] of [
    [1200, 1000, 4800],
    [1100, 1001, 4403],
    [1190, 1001, 4760],
    [600_000, 2, 2_400_001],
  ]) {
    const { data } = noise((height - 1) * stride + 4 * width, 1, { channels: 1 });
    const args = [width, height, { src: { data, width, height, stride, channels: 4 } }];
    const [{ dst }, later] = [copy.createOutput(...args), copy.createOutputAsync(...args)];
    data.fill(0);
    expectSame((await later).dst, dst);
  }
});
