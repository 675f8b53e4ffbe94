// The corners of GLSL ES 3.00, of ISF and of a shader's pragmas.
import { compileKernel } from 'pixelbend';
import { expect, test } from 'vitest';
import { collect, pixel, source } from './support/index.js';

const es3 = (head, body, options = {}) =>
  compileKernel(`#version 300 es\nprecision highp float;\nout vec4 o;\n${head}\nvoid main() { ${body} }\n`, options);
const isf = (header, body, globals = '') =>
  compileKernel(`/*${JSON.stringify(header)}*/\n${globals}\nvoid main() { ${body} }`);
const messages = ({ warnings }) => warnings.map(({ message }) => message);

test.for([
  ['a default layout', 'layout(std140) uniform; layout(row_major, shared) uniform;', 'o.r = 1.0;', 1],
  ['several invariants', 'in vec2 a, b; invariant o, a;', 'o.r = 1.0;', 1],
  ['a declaration as the condition of a for', '', 'for (int i = 0; bool more = i < 3; i++) o.r += float(more);', 3],
  ["a declaration as a loop's condition", '', 'int i = 0; while (bool more = i++ < 2) o.r += 1.0;', 2],
  ['a line continued inside a name', '', 'o.r = flo\\\nat(2);', 2],
  ['inside a number and an operator', '', 'o.r +\\\n= 1\\\n2.0;', 12],
  ['inside a directive', '#def\\\nine TWICE\\\n(x) (2 * x)', 'o.r = float(TWICE(4));', 8],
  ['at the end of a comment', '', 'o.r = 1.0; // \\\n o.r = 2.0;\n', 1],
  ['the texel offsets', '', 'o.r = float(gl_MaxProgramTexelOffset - gl_MinProgramTexelOffset);', 15],
  ['the vectors between stages', '', 'o.r = float(gl_MaxFragmentInputVectors + gl_MaxVertexOutputVectors);', 31],
  ['#line', '#line 100 2\n', 'o.r = float(__LINE__ * 10 + __FILE__);', 1012],
  ['#line with macros', '#define L 20\n#line L + 1\n#line 7 3\n#line L', 'o.r = float(__LINE__ + __FILE__);', 23],
  ['__LINE__ before a #line', 'const int A = __LINE__;\n#line 50', 'o.r = float(A);', 4],
  ['__LINE__ in a condition', '#if __LINE__ == 4 && defined __LINE__\n#define R 1.0\n#endif', 'o.r = R;', 1],
  ['octal and hexadecimal conditions', '#if 010 == 8 && 0X10 == 16\n#define R 1.0\n#endif', 'o.r = R;', 1],
  ['a block with an array of instances', 'uniform B { float x; } b[2];', 'o.r = b[1].x + 1.0;', 1],
  ['sizes on the type and on the name', '', 'float[2] a, b; b[1] = 3.0; o.r = b[1] + float(a.length());', 5],
])('%s', ([, head, body, expected]) => {
  expect(pixel(es3(head, body))[0]).toBe(expected);
});

test('a comment of an older shader may end with a backslash, and errors keep their real lines', () => {
  expect(pixel(compileKernel('void main() { // /\\\ngl_FragColor.r = 2.0; }'))[0]).toBe(2);
  expect(() => es3('#line 900\nfloat a\\\nb;', 'nonsense;')).toThrow(/:7:15/);
  const include = () => 'float th\\\nree = 3.0;';
  expect(pixel(es3('#include "a"', 'o.r = three;', { include }))[0]).toBe(3);
});

test('a pragma goes through the preprocessor', () => {
  const edgeOf = (head, options) => compileKernel(`${head}\nvoid main() {}`, options).metadata.edge;
  const pragma = '#pragma pixelbend edge repeat';
  const live = [pragma, '  #  pragma pixelbend /* the */ edge \\\n repeat // tiles', `#if 1\n${pragma}\n#endif`];
  expect(live.map((head) => edgeOf(head))).toEqual(['repeat', 'repeat', 'repeat']);
  expect(edgeOf('#include "a"', { include: () => pragma })).toBe('repeat');
  for (const head of [`#if 0\n${pragma}\n#endif`, `/*\n${pragma}\n*/`]) expect(edgeOf(head)).toBe('clamp');
});

test('a setting that would do nothing is a warning', () => {
  for (const words of ['edge wrap', 'alpha pre', 'egde clamp', 'edge', 'edge clamp repeat']) {
    const shader = compileKernel(`#pragma pixelbend ${words}\nvoid main() {}`);
    expect([messages(shader), shader.metadata.edge]).toEqual([[expect.stringContaining('ignored')], 'clamp']);
  }
  const kernel = (metadata, members = '') =>
    compileKernel(source('', members).replace('version: 1;', `$& ${metadata}`));
  expect(messages(kernel('edge: "wrap";'))).toEqual(['`edge` cannot be `wrap`, so it is ignored']);
  expect(messages(kernel('alpha: true;'))).toHaveLength(1);
  expect(messages(kernel('colorTable: "lut";'))).toEqual(['`colorTable` names `lut`, which is no input']);
  expect(messages(kernel('', 'parameter float t <parameterType: "Time";>;'))).toHaveLength(1);
  expect(messages(kernel('', '\n#pragma pixelbend edge clamp\n'))).toHaveLength(1);
  expect(messages(kernel('edge: "clamp";', 'parameter float t <parameterType: "percentage";>;'))).toEqual([]);
});

test.for([
  ['as imports', { IMPORTED: { bias: {}, gain: {} } }, ''],
  ['one as an import', { IMPORTED: ['bias'] }, ''],
  ['as inputs', { INPUTS: ['bias', 'gain'].map((NAME) => ({ NAME, TYPE: 'image' })) }, ''],
  ['as uniforms', {}, 'uniform sampler2D bias, gain;'],
])('ISF buffers that are named again, %s, keep their own pixels', ([, header, globals]) => {
  const body = `gl_FragColor = PASSINDEX < 2 ? vec4(PASSINDEX + 3) : vec4(IMG_THIS_PIXEL(gain).r, IMG_THIS_PIXEL(bias).r, 0, 1);`;
  const PASSES = [{ TARGET: 'gain', FLOAT: true }, { TARGET: 'bias', FLOAT: true }, {}];
  expect(pixel(isf({ ...header, PASSES }, body, globals))).toEqual([3, 4, 0, 1]);
});

test("ISF's first time step is 0", async () => {
  const frames = isf({}, 'gl_FragColor = vec4(TIMEDELTA);').frames(
    1,
    1,
    {},
    {},
    { fps: 4, count: 3, pixelType: 'f32' },
  );
  expect((await collect(frames)).map(({ output }) => output.dst.data[0])).toEqual([0, 0.25, 0.25]);
});

test.for([
  [{ TYPE: 'float', MIN: 2, MAX: 10 }, 6],
  [{ TYPE: 'float' }, 0.5],
  [{ TYPE: 'float', MIN: 3 }, 3],
  [{ TYPE: 'long', MIN: 4, MAX: 8 }, 4],
  [{ TYPE: 'point2D', MIN: [1, -2], MAX: [3, 2] }, [1, 0]],
  [{ TYPE: 'bool' }, true],
  [{ TYPE: 'event' }, false],
])('an ISF input %j with no DEFAULT', ([input, expected]) => {
  expect(isf({ INPUTS: [{ NAME: 'x', ...input }] }, '').parameters.x.defaultValue).toEqual(expected);
});
