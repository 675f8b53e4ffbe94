import { compileKernel } from 'pixelbend';
import { describe, expect, test } from 'vitest';
import { kernel, pixel, source, thrown } from './support/index.js';

const NAN = Number.NaN;

describe('semantics', () => {
  // `z` is a zero that the compiler cannot fold.
  test.each([
    [
      'int wraps, truncates and saturates',
      'dst = float4(2147483647 + 1 + int(z), int(z - 1.9), int(z + 1.0e20), int(z / z));',
      [-(2 ** 31), -1, 2 ** 31, 0],
    ],
    ['int division', 'dst = float4(7 / int(z), -7 / int(z + 2.0), 1 / 2, 0);', [0, -3, 0, 0]],
    [
      'min, max and clamp with NaN',
      'dst = float4(min(z / z, 1.0), max(1.0, z / z), clamp(z / z, 2.0, 3.0), clamp(z + 5.0, 3.0, 2.0));',
      [1, NAN, 2, 2],
    ],
    [
      'mod, pow and step',
      'dst = float4(mod(z - 1.0, 4.0), pow(z - 2.0, 3.0), pow(z, 0.5), step(0.5, z + 1.0));',
      [3, -8, 0, 1],
    ],
    ['swizzles on both sides', 'dst.wzyx = float4(1.0, 2.0, 3.0, 4.0); dst.rg = dst.gr;', [3, 4, 2, 1]],
    [
      'matrices are column by column',
      'float2x2 m = float2x2(1.0, 2.0, 3.0, 4.0); dst = float4(m * float2(1.0, z), float2(1.0, z) * m);',
      [1, 2, 1, 3],
    ],
    [
      'an index out of range',
      'float a[2]; int i = int(z) + 2; a[i] = 5.0; dst[i + 2] = 6.0; dst.r = a[i] + a[0] + a[1] + 1.0;',
      [1, 0, 0, 0],
    ],
    ['left to right', 'int i = 1; dst.r = float(i++ * 10 + i); dst.g = float(i-- - --i);', [12, 2, 0, 0]],
    [
      'short circuits',
      'int i = 0; bool b = z > 0.0 && ++i > 0; b = z == 0.0 || ++i > 0; dst.r = z > 0.0 ? float(++i) : 7.0; dst.g = float(i);',
      [7, 0, 0, 0],
    ],
    [
      'loops',
      'for (int i = 0; i < 9; i++) { if (i == 1) continue; if (i == 4) break; dst.r += float(i); } do dst.g += 1.0; while (false); return; dst.b = 1.0;',
      [5, 1, 0, 0],
    ],
    [
      'out, inout and overloads',
      'float a = 2.0; split(a, dst.g); dst.r = a; dst.b = kind(1) + kind(1.0);',
      [4, 1, 30, 0],
    ],
    [
      'macros',
      'dst.r = SQUARE(1.0 + 2.0);\n#if defined(SQUARE) && !AIF_FLASH_TARGET\ndst.g = 1.0;\n#else\nnonsense\n#endif',
      [9, 1, 0, 0],
    ],
    ['dependents', 'dst.rg = float2(squares[3], total);', [9, 14, 0, 0]],
  ])('%s', (_, body, expected) => {
    const members = `parameter float z; dependent float squares[4]; dependent float total;
      #define SQUARE(x) ((x) * (x))
      void evaluateDependents() { for (int i = 0; i < 4; i++) { squares[i] = float(i * i) + z; total += squares[i]; } }
      void split(inout float a, out float b) { b = a / 2.0; a *= 2.0; }
      float kind(int x) { return 10.0; } float kind(float x) { return 20.0; }`;
    expect(pixel(kernel(body, members))).toEqual(expected);
  });

  test('defines reach the source', () => {
    expect(
      pixel(compileKernel(source('dst.rg = float2(LEVEL, ON);'), { defines: { LEVEL: '0.25 * 2.0', ON: true } })),
    ).toEqual([0.5, 1, 0, 0]);
  });
});

describe('source files', () => {
  const text = source('// é\ndst.r = 1.0;', 'parameter float a <description: "café";>;');
  const utf16 = Buffer.from(`\ufeff${text}`, 'utf16le');
  test.each(
    Object.entries({
      'UTF-8 with a mark': Buffer.from(`\ufeff${text}`),
      'UTF-16': utf16,
      'UTF-16, big-endian and unmarked': Buffer.from(utf16.subarray(2)).swap16(),
      'Latin-1': Buffer.from(text, 'latin1'),
      CRLF: text.replaceAll('\n', '\r\n'),
      CR: text.replaceAll('\n', '\r'),
      'no-break spaces': text.replaceAll(' ', '\u00a0'),
    }),
  )('%s', (_, given) => {
    const compiled = compileKernel(given);
    expect([pixel(compiled)[0], compiled.parameters.a.metadata.description]).toEqual([1, 'café']);
  });

  test('an error has its place, and a frame', () => {
    const error = thrown(() =>
      compileKernel(source('dst.r = 1.0;\r\n/* 😀 */ dst = colour;'), { filename: 'bad.pbk' }),
    );
    expect(error).toMatchObject({ code: 'ERR_COMPILE', diagnostics: [{ severity: 'error', line: 6, column: 16 }] });
    expect(error.message).toMatch(/bad\.pbk:6:.*\^{6}/s);
  });
});

test('a kernel describes itself', () => {
  const members = `parameter float2 at <minValue: float2(0.1, -1.0); defaultValue: float2(3.0); displayName: "At";>;
    parameter bool on <defaultValue: true;>; parameter int list[2]; input image1 mask; output pixel3 other;`;
  expect(kernel('', members)).toMatchObject({
    name: 'Test',
    metadata: { namespace: 'n', version: 1 },
    warnings: [],
    inputImages: { src: { channels: 4 }, mask: { channels: 1 } },
    outputImages: { dst: { channels: 4 }, other: { channels: 3 } },
    parameters: {
      at: { type: 'float2', index: 0, minValue: [0.1, -1], defaultValue: [3, 3], metadata: { displayName: 'At' } },
      on: { type: 'bool', index: 1, defaultValue: true },
      list: { type: 'int[2]', index: 2, defaultValue: [0, 0] },
    },
  });
});
