import { once } from 'node:events';
import { compileKernel } from 'pixelbend';
import { assemble, disassemble, Shader, ShaderFilter, ShaderJob, toPbj } from 'pixelbend/flash';
import { describe, expect, test } from 'vitest';
import {
  bundled,
  bundledSource,
  cli,
  expectSame,
  kernel,
  noise,
  pixel,
  randomKernels,
  source,
  thrown,
} from './support/index.js';

const HEAD =
  'version 1 name "t" parameter "d", float4, f1, in parameter "s", float4, f2, in parameter "m", int4, i1, in parameter "n", int4, i2, in parameter "dst", float4, f1, out';
const PARAMS = { d: [1, 2, -3, 0.5], s: [4, 0.25, 2, 0.5], m: [7, -7, 0, 1], n: [2, 2, 0, 3] };
const each = (f) => PARAMS.d.map((d, i) => f(PARAMS.s[i], d));
const ints = (code, register = 'i1') => `${code} itof f1, ${register}`;
const unit = (name) => [`${name} f1.r, f2.g`, [Math[name](0.25), 2, -3, 0.5]];

describe('opcodes', () => {
  test.each([
    ['nop', PARAMS.d],
    ['add f1, f2', each((s, d) => d + s)],
    ['sub f1, f2', each((s, d) => d - s)],
    ['mul f1, f2', each((s, d) => d * s)],
    ['rcp f1, f2', each((s) => 1 / s)],
    ['div f1, f2', each((s, d) => d / s)],
    ['atan2 f1, f2', each((s, d) => Math.atan2(d, s))],
    ['pow f1, f2', each((s, d) => d ** s)],
    ['mod f1, f2', [1, 0, 1, 0]],
    ['min f1, f2', each(Math.min)],
    ['max f1, f2', each(Math.max)],
    ['step f1, f2', [0, 1, 0, 1]],
    ...['sin', 'cos', 'tan', 'asin', 'acos', 'atan', 'exp', 'log', 'log2', 'sqrt'].map(unit),
    ['exp2 f1, f2', each((s) => 2 ** s)],
    ['rsqrt f1, f2', each((s) => s ** -0.5)],
    ['abs f1, f1', [1, 2, 3, 0.5]],
    ['sign f1, f1', [1, 1, -1, 1]],
    ['floor f1, f2', [4, 0, 2, 0]],
    ['ceil f1, f2', [4, 1, 2, 1]],
    ['fract f1, f2', [0, 0.25, 0, 0.5]],
    ['mov f1.ga, f2.br', [1, 2, -3, 4]],
    [ints('add f1, f2.aaaa ftoi i1, f1'), [2, 2, -2, 1]],
    [ints('div i1, i2'), [3, -3, 0, 0]],
    [ints('add i1, i2 mul i1, i2 sub i1, i2'), [16, -12, 0, 9]],
    ['mmmul f1.2x2, f2.2x2', [3.25, 8.125, 0.5, 4.25]],
    ['vmmul f1.rg, f2.2x2', [4.5, 3, -3, 0.5]],
    ['mvmul f1.rg, f2.2x2', [8, 1.25, -3, 0.5]],
    ['mov f4.rgb, f2.rgb set f4.a, 9 mov f7.3x3, f4.3x3 add f4.3x3, f7.3x3 mov f1, f4', [8, 0.5, 4, 9]],
    ['norm f1.rg, f2.aa', [Math.SQRT1_2, Math.SQRT1_2, -3, 0.5]],
    ['len f1.r, f1.rg', [Math.sqrt(5), 2, -3, 0.5]],
    ['dist f1.rg, f2.rb', [3, 2, -3, 0.5]],
    ['dot f1, f2', [-1.25, 2, -3, 0.5]],
    ['cross f1.rgb, f2.rgb', [4.75, -14, -7.75, 0.5]],
    ...[
      ['equ f1.a, f2.a', 1],
      ['neq f1.a, f2.a', 0],
      ['ltn f1.a, f2.a', 0],
      ['lte f1.a, f2.a', 1],
      ['ltn i1.g, i2.g', 1],
    ].map(([code, truth]) => [ints(code, 'i0'), [truth, 0, 0, 0]]),
    [ints('not i1, i1'), [-8, 6, -1, -2]],
    [ints('and i1, i2'), [2, 0, 0, 1]],
    [ints('or i1, i2'), [7, -5, 0, 3]],
    [ints('xor i1, i2'), [5, -5, 0, 2]],
    ['sel f1.rg, i1.a, f2.rg, f2.ba sel f1.ba, i1.r, f2.rg, f2.ba', [4, 0.25, 2, 0.5]],
    ['if i1.g if i1.b set f1, 1 else set f1, 2 endif else set f1, 3 endif', [2, 2, 2, 2]],
    [ints('set f1.g, 0 ftob i1, f1'), [1, 0, 1, 1]],
    ['btof f1, i1', [0, 0, 0, 0]],
    [ints('itob i1, i2'), PARAMS.n],
    [ints('btoi i1, i2'), PARAMS.n],
    [ints('vequ f1, f2', 'i0'), [0, 0, 0, 1]],
    [ints('vneq f1, f2', 'i0'), [1, 1, 1, 0]],
    [ints('any i1.r, i2 all i1.g, i2'), [1, 0, 0, 1]],
    ['texture "src", t0.r set f2.r, 1 set f2.g, 0.5 texn f1.r, f2.rg, t0 texb f1.g, f2.rg, t0', [20, 15, -3, 0.5]],
  ])('%s', (code, expected) => {
    const bytes = assemble(`${HEAD} ${code}`);
    const input = code.includes('texture') ? { src: { data: Float32Array.of(10, 20), width: 2, height: 1 } } : {};
    expect(pixel(compileKernel(bytes), PARAMS, input)).toEqual(expected.map((value) => expect.closeTo(value, 5)));
    expect(assemble(disassemble(bytes))).toEqual(bytes);
    expect(disassemble(bytes)).not.toContain('bytes');
  });
});

describe('export', () => {
  const roundTrip = (compiled) => compileKernel(toPbj(compiled));

  test('every parameter type, with its metadata', () => {
    const types = ['float', 'int', 'bool']
      .flatMap((type) => ['', 2, 3, 4].map((size) => type + size))
      .concat('float2x2', 'float3x3', 'float4x4');
    for (const type of types) {
      const length = type.match(/\d/g)?.reduce((a, b) => a * b) ?? 1;
      const values = Array.from({ length }, (_, i) => (type.startsWith('bool') ? i % 2 === 0 : i - 1));
      const last = (type.match(/\d/g) ?? []).map((size) => `[${size - 1}]`).join('');
      const compiled = kernel(
        `dst.r = float(p${last});`,
        `parameter ${type} p <defaultValue: ${type}(${values}); description: "é";>;`,
      );
      expect([roundTrip(compiled).parameters, pixel(roundTrip(compiled))[0]]).toEqual([
        compiled.parameters,
        Number(values.at(-1)),
      ]);
    }
  });

  test('random kernels give the same bits as bytecode, with only opcodes that are known to work', () => {
    const src = noise(24, 6);
    for (const text of randomKernels(150, 'flash')) {
      const [compiled, args] = [compileKernel(text, { target: 'flash' }), [24, 6, { src }, {}, { pixelType: 'f32' }]];
      expectSame(roundTrip(compiled).createOutput(...args).dst, compiled.createOutput(...args).dst, text);
      expect(disassemble(toPbj(compiled))).not.toMatch(/^\s*(step|not|xor|btof|btoi|vequ|vneq|any|all|nop)\b/m);
    }
  });

  test('functions that Flash has no sure opcode for', () => {
    const compiled = kernel('dst = float4(log(x), log2(x), exp2(x), acos(x));', 'parameter float x;');
    expect(disassemble(toPbj(compiled))).not.toMatch(/^(log2?|exp2|acos) /m);
    for (const x of [0, -1, 1e-42, 1e-20, 0.3, 0.7072, 1, 1.4143, 77, 3e38, Number.POSITIVE_INFINITY]) {
      const near = (value) =>
        Number.isFinite(value) ? expect.closeTo(value, 5 - Math.log10(Math.abs(value) + 1)) : value;
      expect(pixel(roundTrip(compiled), { x }), `at ${x}`).toEqual(pixel(compiled, { x }).map(near));
    }
  });

  test('what Flash cannot do is an error on its line, unless the kernel has a side for Flash', () => {
    const loop = 'while (dst.r < outCoord().x) dst.r += 1.0;';
    expect(thrown(() => toPbj(kernel(`\n${loop}`)))).toMatchObject({ code: 'ERR_COMPILE', diagnostics: [{ line: 6 }] });
    expect(pixel(roundTrip(kernel(`#if AIF_FLASH_TARGET\ndst.g = 1.0;\n#else\n${loop}\n#endif`)))).toEqual([
      0, 1, 0, 0,
    ]);
  });
});

test('damaged bytecode loads, or gives an error with a byte offset', () => {
  const bytes = toPbj(bundled('blend'));
  const damaged = [
    ...Array.from(bytes, (_, length) => bytes.subarray(0, length)),
    ...Array.from(bytes, (byte, at) => bytes.with(at, at > 0 ? byte ^ (0x35 + at) : byte)),
    ...['else', 'endif', 'if i1.r', 'if f1.r endif', 'ceil i1, i1', 'mov f32767.4x4, f1.4x4', 'texn f1, f1.rg, t3'].map(
      (code) => assemble(`${HEAD} ${code}`),
    ),
  ];
  let refused = 0;
  for (const file of damaged) {
    try {
      compileKernel(file);
    } catch (error) {
      refused++;
      expect(error).toMatchObject({
        code: 'ERR_COMPILE',
        message: expect.stringMatching(/byte \d+/),
        diagnostics: [{ offset: expect.any(Number) }],
      });
    }
  }
  expect(refused).toBeGreaterThan(bytes.length / 2);
});

describe('the Shader API', () => {
  const SHIFT = source(
    'dst = gain * sampleNearest(src, outCoord() + by);',
    'parameter float gain <defaultValue: 1.0; maxValue: 9.0;>; parameter float2 by;',
  );
  const shaderOf = (text = SHIFT) => new Shader(toPbj(compileKernel(text)));

  test('data', () => {
    expect(shaderOf().data).toMatchObject({
      name: 'Test',
      vendor: 'v',
      gain: { type: 'float', index: 0, value: [1], maxValue: [9] },
      src: { channels: 4, input: null },
    });
  });

  test('a job clamps its edges, and fills each kind of target', async () => {
    const shader = shaderOf();
    Object.assign(shader.data.src, { input: [1, 2, 3, 4, 0.5, 0.5, 0.5, 0.5, 99], width: 2, height: 1 });
    [shader.data.gain.value, shader.data.by.value] = [[2, 99], [-9]];
    const [floats, bytes, image] = [new Float32Array(5), Buffer.alloc(17).subarray(1), noise(1, 1)];
    for (const target of [floats, bytes, image]) new ShaderJob(shader, target, 1, 1).start(true);
    expect([[...floats], bytes.readFloatLE(12), [...image.data]]).toEqual([[2, 4, 6, 8, 0], 8, [255, 255, 255, 255]]);
    const job = new ShaderJob(shader, [], 1, 1);
    job.start();
    expect([(await once(job, 'complete'))[0].vector, job.progress]).toEqual([[2, 4, 6, 8], 1]);
    expect(() => new ShaderJob(shader, floats, 2, 1).start()).toThrow(/has 5 values/);
    shader.data.src.width = 3;
    expect(() => job.start()).toThrow(/has 9 values/);
  });

  test('a cancelled job leaves its target alone', async () => {
    const [job, witness] = [[], []].map(
      (target) => new ShaderJob(new Shader(bundledSource('mandelbrot')), target, 50, 50),
    );
    job.addEventListener('complete', () => job.target.push('event'));
    job.start();
    job.cancel();
    witness.start();
    await once(witness, 'complete');
    expect(job.target).toEqual([]);
  });

  test('a filter grows its image, and a blend sees premultiplied colour', async () => {
    const [filter, src] = [
      Object.assign(new ShaderFilter(shaderOf()), { leftExtension: 1, bottomExtension: 2 }),
      noise(1, 1),
    ];
    expect(filter.apply(src)).toMatchObject({
      x: -1,
      width: 2,
      height: 3,
      data: Uint8ClampedArray.of(0, 0, 0, 0, ...src.data, ...Array(16).fill(0)),
    });
    expectSame(await filter.applyAsync(src), filter.apply(src));
    const [red, faint] = [
      [255, 0, 0, 255],
      [0, 255, 0, 51],
    ].map((rgba) => ({ data: Uint8Array.from(rgba), width: 1, height: 1 }));
    expect([...shaderOf(bundledSource('crossfade')).blend(red, faint).data]).toEqual([213, 43, 0, 153]);
  });
});

describe('translucent pixels', () => {
  const dot = (...rgba) => ({ data: Uint8ClampedArray.from(rgba), width: 1, height: 1 });
  const shaderOf = (body) => new Shader(source(`dst = sampleNearest(src, outCoord()); ${body}`));

  test.each([
    ['dst.rgb = dst.a - dst.rgb;', [255, 0, 0, 128], [0, 255, 255, 128]],
    ['dst *= 2.0;', [10, 50, 200, 255], [20, 100, 255, 255]],
  ])('filters and jobs premultiply for %s', async (body, given, expected) => {
    const [shader, target] = [shaderOf(body), dot(0, 0, 0, 0)];
    shader.data.src.input = dot(...given);
    new ShaderJob(shader, target).start(true);
    const filter = new ShaderFilter(shader);
    for (const { data } of [target, filter.apply(dot(...given)), await filter.applyAsync(dot(...given))])
      expect([...data]).toEqual(expected);
  });

  test('lists of floats pass as they are', () => {
    const [shader, target] = [shaderOf(''), []];
    Object.assign(shader.data.src, { input: [1, 2, 3, 0.5], width: 1, height: 1 });
    new ShaderJob(shader, target, 1, 1).start(true);
    expect(target).toEqual([1, 2, 3, 0.5]);
  });
});

describe("Flash's semantics", () => {
  const MEMBERS = 'parameter float level; parameter bool flag;';
  const ROWS = [
    ['dst.r = step(level, 0.5);', 0, 1],
    ['dst.r = float(int(level));', 0, 1],
    ['dst.r = float(flag);', 1, 0],
    ['if (!flag) dst.r = 1.0;', 0, 1],
    ['dst.r = !(level < 0.5) ? 1.0 : 2.0;', 1, 2],
    ['dst.r = 1.25 / level;', Math.fround(1.25 / 0.75), Math.fround(1.25 * Math.fround(1 / 0.75))],
  ];

  test.each(ROWS)('%s', (body, inSource, inFlash) => {
    const red = (options) => pixel(compileKernel(source(body, MEMBERS), options), { level: 0.75, flag: true })[0];
    expect(inSource).not.toBe(inFlash);
    expect([red({}), red({ semantics: 'flash' })]).toEqual([inSource, inFlash]);
    expect(compileKernel(source(body, MEMBERS), { target: 'flash' }).warnings).toContainEqual(
      expect.objectContaining({ line: 5, message: expect.stringContaining("Adobe's bytecode") }),
    );
  });

  test('the command line has them, and bytecode keeps them', () => {
    const input = source('dst = pixel4(step(level, 0.5), float(int(level)), 0.0, 1.0);', MEMBERS);
    const written = cli(['compile', '-', '--semantics', 'flash', '-o', '-'], { input }).bytes;
    expect(pixel(compileKernel(written), { level: 0.75 })).toEqual([1, 1, 0, 1]);
  });
});

test("Adobe's menus take their entries by name", () => {
  const menu = kernel(
    'dst.r = float(tone);',
    'parameter int tone <parameterType: "enum"; enumValues: "dark|mid|light";>;',
  );
  expect(pixel(menu, { tone: 'light' })[0]).toBe(2);
});
