// The language of shaders, one construct at a time.
import { compileKernel } from 'pixelbend';
import { expect, test } from 'vitest';
import { noise, pixel, thrown } from './support/index.js';

/** `one` is 1, but the compiler cannot know. */
const shader = (globals, body) =>
  compileKernel(`uniform float one = 1.0;\n${globals}\nvoid main() { int i = int(one); ${body} }`);

test.for([
  [
    'structs',
    'struct A { vec2 p; int n[2]; }; struct B { A a; } b; A f(A a) { a.n[1]++; return a; }',
    'b.a = f(A(vec2(1, 2), int[](3, 4))); vec4 v = vec4(b.a.p, b.a.n[i], b == B(b.a));',
    [1, 2, 5, 1],
  ],
  [
    'a struct in a function',
    '',
    'struct P { float x, y; } p = P(1., 2.), q; q = i > 0 ? p : q; vec4 v = vec4(q.x, q.y, p != q, 0);',
    [1, 2, 0, 0],
  ],
  [
    'arrays',
    'const int N = 1 + 2; float[N] f(float a[N]) { a[0] = 9.; return a; }',
    'float a[] = float[](1., 2., 3.); vec4 v = vec4(f(a)[0], a[0], a.length(), f(a)[i]);',
    [9, 1, 3, 2],
  ],
  [
    'arrays of structs',
    'struct S { vec3 c; mat2 m; }; S s[3];',
    's[i].c.zy = vec2(1, 2); s[i + 1].m[i][0] = 7.; vec4 v = vec4(s[1].c, s[2].m[1].x);',
    [0, 2, 1, 7],
  ],
  ['initialiser lists', 'const vec2 a[2] = { vec2(1, 2), { 3, 4 } };', 'vec4 v = vec4(a[0], a[i]);', [1, 2, 3, 4]],
  [
    'uint',
    '',
    'uint u = 0xffffffffu * uint(i); vec4 v = vec4(u >> 30, u / 0x40000000u, u % 10u, u > 1u);',
    [3, 3, 5, 1],
  ],
  [
    'bits',
    '',
    'ivec4 n = ivec4(6 & 3 * i, 6 | i, 6 ^ 3, ~i); n <<= 1; n >>= ivec4(1); vec4 v = vec4(n);',
    [2, 7, 5, -2],
  ],
  ['literals', '', 'vec4 v = vec4(010, 0XfU, 1.e1F, .5E+1);', [8, 15, 10, 5]],
  [
    'non-square matrices',
    '',
    'mat3x2 m = mat3x2(1, 2, 3, 4, 5, 6); vec4 v = vec4(m * vec3(one), (vec2(one) * m).z, (m * transpose(m))[0][1]);',
    [9, 12, 11, 44],
  ],
  [
    'matrices from others',
    '',
    'mat3 m = mat3(mat2(2.0 * one)); m *= m; vec4 v = vec4(m[0][0], m[2][2], inverse(m)[1][1], outerProduct(vec2(2), vec3(3))[2].y);',
    [4, 1, 0.25, 6],
  ],
  [
    'switch',
    '',
    'vec4 v; for (int k = 0; k < 4; k++) switch (k * i) { case 0: v.x++; case 1: v.y++; break; default: v.w++; continue; case 2: { v.z++; } }',
    [1, 2, 1, 1],
  ],
  [
    'discard',
    'void quit() { if (one > 0.) discard; }',
    'gl_FragColor = vec4(1); quit(); vec4 v = vec4(1);',
    [0, 0, 0, 0],
  ],
  [
    'globals and prototypes',
    'float g = 2. * one; float next(); float h = g + 1.;\nfloat next() { return g++; }',
    'vec4 v = vec4(next(), next(), g, h);',
    [2, 3, 4, 3],
  ],
  [
    'short circuits',
    'int n; bool f() { n++; return true; }',
    'bool b = i < 0 && f() || i > 0 || f(); vec4 v = vec4(n, b ? 1 : n++, (f(), n), 0);',
    [0, 1, 1, 0],
  ],
  [
    'a built-in of its own',
    'float round(float x) { return 7.; } vec3 max(vec3 v) { return v; }',
    'float step = step(0., one), sample = 2.; vec4 v = vec4(round(one), round(vec2(2.5)).x, step, max(sample, 1.));',
    [7, 2, 1, 2],
  ],
  [
    'ints as floats',
    'float f(float x) { return 1; }',
    'vec2 p = ivec2(1, 2); vec4 v = vec4(p * 2, f(i), pow(2, 3) + max(0, one));',
    [2, 4, 1, 9],
  ],
  ['swizzles of scalars', '', 'float x = one; vec4 v = vec4(x.xx, vec3(1, 2, 3).zy.x, x.r);', [1, 1, 3, 1]],
  [
    'declarations in conditions',
    '',
    'vec4 v; for (int a = 0, b = 4; a < b; a++, b--) v.x++; while (bool go = v.y < 3.) v.y++; do v.z++; while (false); for (;;) break;',
    [2, 3, 1, 0],
  ],
  [
    'out arguments',
    'void f(const in highp float a, out float b, inout vec2 c) { b = a; c += a; }',
    'vec4 v = vec4(1); f(2., v[i], v.wz); v.x = modf(2.5 * one, v.y);',
    [0.5, 2, 3, 3],
  ],
  [
    'macros',
    '#extension GL_OES_standard_derivatives : enable\n#pragma optimize(off)\n#line 40\n#define CAT(a, b) a ## b\n#define T\\\n 3\n#if defined(GL_ES) && __VERSION__ >= 100 || 1 << 2 == 4\n#define U 4\n#endif',
    'float CAT(x, 1) = 2.; vec4 v = vec4(1, x1, T, U);',
    [1, 2, 3, 4],
  ],
  [
    'qualifiers',
    'precision highp float; precision lowp sampler2D; invariant gl_FragColor; flat in highp vec2 uv; layout(location = 1) uniform mediump int n;',
    'lowp vec4 v = vec4(uv, n, gl_FragCoord.z);',
    [0.5, 0.5, 0, 0.5],
  ],
  [
    'uniform structs and blocks',
    'struct L { float a; vec2 b; }; uniform L l; layout(std140) uniform Block { float c; };',
    'vec4 v = vec4(l.a, l.b, c) + one;',
    [1, 1, 1, 1],
  ],
  [
    'constant expressions',
    'const float K = floor(sqrt(10.)); const ivec2 N = ivec2(K, 2); float a[int(K) * N.y];',
    'vec4 v = vec4(a.length(), vec3(0).length(), mat2(1).length(), K);',
    [6, 3, 2, 3],
  ],
  [
    'vector built-ins',
    '',
    'vec4 v = vec4(mix(vec2(1), vec2(2), bvec2(true, false)), clamp(5 * i, 0, 3), any(isnan(vec2(one, 0. / (one - 1.)))));',
    [2, 1, 3, 1],
  ],
  [
    'reversed bounds',
    '',
    'vec4 v = vec4(clamp(one, 3., 2.), smoothstep(2., 0., .5 * one), pow(-3. * one, 2.), -7 * i / 2);',
    [2, 0.84375, 9, -3],
  ],
  [
    'packing',
    '',
    'vec4 v = vec4(unpackHalf2x16(packHalf2x16(vec2(1.5, -2) * one)), floatBitsToInt(one) >> 23, packUnorm2x16(vec2(one, 0)));',
    [1.5, -2, 127, 65535],
  ],
  [
    'increments of vectors and matrices',
    '',
    'mat2 m = mat2(one); m++; --m[0]; vec4 v = -vec4(m) * +2.; v.xy *= mat2(0, 1, 1, 0); v /= -2.;',
    [0, 1, 1, 2],
  ],
  ['empty things', ';void f(void) {;};', 'f(); int; vec4 v = vec4(1);;', [1, 1, 1, 1]],
])('%s', ([, globals, body, expected]) => {
  expect(pixel(shader(globals, `${body} gl_FragColor = v;`)).map((value) => value + 0)).toEqual(expected);
});

test('y points up, and a sample at the own coordinate gives the very pixel', () => {
  const at = shader('', 'gl_FragColor = gl_FragCoord;').createOutput(1, 2, {}, {}, { pixelType: 'f32' });
  expect([...at.dst.data]).toEqual([0.5, 1.5, 0.5, 1, 0.5, 0.5, 0.5, 1]);
  const src = noise(333, 77, { Type: Float32Array });
  const copy = shader('uniform sampler2D src; varying vec2 uv;', 'gl_FragColor = texture2D(src, uv);');
  expect(copy.createOutput(333, 77, { src }).dst.data).toEqual(src.data);
});

test('derivatives are differences within blocks of 2 x 2', () => {
  const slopes = shader(
    '',
    'vec2 p = gl_FragCoord.xy; gl_FragColor = vec4(dFdx(p.x * p.x), dFdy(p.x * p.y), fwidth(p.x - p.y), 0);',
  );
  const { data } = slopes.createOutput(3, 1, {}, {}, { pixelType: 'f32', channels: 3 }).dst;
  expect([...data]).toEqual([2, 0.5, 2, 2, 1.5, 2, 6, 2.5, 2]);
});

test.for([
  ['uniform sampler2DArray layers;', /sampler2DArray.*not supported/],
  ['float f(float x) { return f(x); }', /recurs|itself/],
  ['#include "a.glsl"', /no file may be read/],
  ['layout(triangles) in;', /geometry/],
])('%s is refused', ([globals, message]) => {
  expect(thrown(() => shader(globals, ''))).toMatchObject({
    code: 'ERR_COMPILE',
    message: expect.stringMatching(message),
    diagnostics: [expect.objectContaining({ line: 2 })],
  });
});
