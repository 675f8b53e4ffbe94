// Edges, filters, mipmaps, cube maps, volumes and supersampling.
import { compileKernel, Texture } from 'pixelbend';
import { bend, readImage, writeImage } from 'pixelbend/io';
import { describe, expect, test } from 'vitest';
import { kernelOf } from '../dist/browser/runtime.js';
import { manifestOf } from '../dist/plugins/kernel-module.js';
import { cli, collect, expectSame, folder, kernel, noise, painted, thrown } from './support/index.js';

const FLOATS = { pixelType: 'f32' };
const row = (...levels) => ({ data: Float32Array.from(levels), width: levels.length, height: 1 });
const reds = ({ dst }) => [...dst.data].filter((_, index) => index % 4 === 0);
const shader = (expression, head = 'uniform sampler2D src;') =>
  compileKernel(`${head} void main() { gl_FragColor = vec4(${expression}); }`);
const flat = (level, side = 2) => ({ data: new Float32Array(side * side).fill(level), width: side, height: side });
const near = (numbers) => numbers.map((number) => expect.closeTo(number, 4));

describe('edges', () => {
  const src = row(1, 2, 4);
  const WANTED = {
    transparent: [0, 0, 0, 0.5, 1.5, 3, 2, 0, 0],
    clamp: [1, 1, 1, 1, 1.5, 3, 4, 4, 4],
    repeat: [2.5, 1.5, 3, 2.5, 1.5, 3, 2.5, 1.5, 3],
    mirror: [4, 3, 1.5, 1, 1.5, 3, 4, 3, 1.5],
  };

  test.for(Object.keys(WANTED))('%s is the same for the call and for one input, in both languages', (edge) => {
    for (const compiled of [
      kernel('dst = sampleLinear(src, outCoord() - float2(3.5, 0.0));'),
      shader('texture(src, vec2((gl_FragCoord.x - 3.5) / 3.0, 0.5))'),
    ]) {
      for (const options of [
        { edge },
        ...Object.keys(WANTED).map((other) => ({ edge: other, sampling: { src: { edge } } })),
      ])
        expect(reds(compiled.createOutput(9, 1, { src }, {}, options))).toEqual(near(WANTED[edge]));
    }
  });

  test('a pragma declares them, and a call wins over it', () => {
    const compiled = shader(
      'texture(src, vec2(1.4, 0.5))',
      '#pragma pixelbend sampling src repeat nearest\nuniform sampler2D src;',
    );
    const calls = [{}, { edge: 'clamp' }, { sampling: { src: { filter: 'linear' } } }];
    expect(calls.flatMap((options) => reds(compiled.createOutput(1, 1, { src }, {}, options)))).toEqual(
      near([2, 4, 1.7]),
    );
  });

  test('a mistake is named', () => {
    const call = (compiled, sampling) => thrown(() => compiled.createOutput(1, 1, { src }, {}, { sampling })).message;
    expect(call(shader('0.0'), { scr: {} })).toMatch(/Did you mean "src"/);
    expect(call(kernel('dst = pixel4(0.0);'), { src: { filter: 'mipmap' } })).toMatch(/names its own filter/);
    expect(shader('0.0', '#pragma pixelbend sampling src tiled\n').warnings[0].message).toMatch(/`tiled` is no way/);
  });
});

describe('mipmaps', () => {
  const MIPMAP = { ...FLOATS, sampling: { src: { filter: 'mipmap' } } };
  const src = row(0, 8, 0, 0, 4, 4, 0, 16);

  test('each level is the mean of the one before, and two are blended', () => {
    const compiled = shader(
      'textureLod(src, vec2(1.0 / 16.0, 0.5), level)',
      'uniform sampler2D src; uniform float level;',
    );
    const at = (level) => reds(compiled.createOutput(1, 1, { src }, { level }, MIPMAP));
    expect([0, 0.5, 1, 2, 3, 9].flatMap(at)).toEqual([0, 2, 4, 2, 4, 4]);
  });

  test('the level follows the scale', () => {
    expect(
      reds(shader('texture(src, gl_FragCoord.xy / vec2(2.0, 1.0))').createOutput(2, 1, { src }, {}, MIPMAP)),
    ).toEqual([2, 6]);
  });

  test("a texture's levels are drawn anew after it has changed", () => {
    const compiled = shader('textureLod(src, vec2(0.5), 3.0)');
    const texture = Texture.from(src);
    const mean = () => reds(compiled.createOutput(1, 1, { src: texture }, {}, MIPMAP))[0];
    const before = [mean(), mean()];
    texture.setArea(row(8));
    expect([...before, mean()]).toEqual([4, 4, 5]);
  });

  test('they count against the limit', () => {
    const call = () =>
      shader('textureLod(src, vec2(0.5), 1.0)').createOutput(1, 1, { src }, {}, { ...MIPMAP, limits: { pixels: 20 } });
    expect(thrown(call).code).toBe('ERR_LIMIT');
  });
});

describe('cube maps and volumes', () => {
  const sky = [1, 2, 3, 4, 5, 6].map((level) => flat(level));
  const looking = () => shader('texture(sky, towards)', 'uniform samplerCube sky; uniform vec3 towards;');

  test('a direction picks a face, and faces blend across seams and corners', () => {
    const directions = [
      [1, 0, 0],
      [-1, 0, 0],
      [0, 1, 0],
      [0, -1, 0],
      [0, 0, 1],
      [0, 0, -1],
      [1, 0, -1],
      [1, 1, 1],
    ];
    const seen = directions.flatMap((towards) => reds(looking().createOutput(1, 1, { sky }, { towards }, FLOATS)));
    expect(seen).toEqual(near([1, 2, 3, 4, 5, 6, 3.5, 3]));
  });

  test('a volume is blended along its depth', () => {
    const fog = { data: Float32Array.of(0, 1, 2, 3, 10, 11, 12, 13), width: 2, height: 2, depth: 2 };
    const compiled = shader('texture(fog, vec3(0.25, 0.75, gl_FragCoord.x / 4.0 + 0.125))', 'uniform sampler3D fog;');
    expect(reds(compiled.createOutput(3, 1, { fog }, {}, FLOATS))).toEqual([2, 7, 12]);
  });

  test('another shape is an error', () => {
    const message = (given) => thrown(() => looking().createOutput(1, 1, { sky: given })).message;
    expect([sky.slice(1), [...sky.slice(1), flat(1, 3)], flat(1)].map(message)).toEqual(
      [/six images/, /squares of one size/, /a cube map/].map((pattern) => expect.stringMatching(pattern)),
    );
  });

  test('bend takes the six faces', async () => {
    const image = await bend.draw(looking(), { towards: [0, 1, 0] }, { size: [1, 1], inputs: { sky } }).toImage(FLOATS);
    expect(image.data[0]).toBe(3);
  });
});

test('slices and WebAssembly give the same bits', async () => {
  const compiled = shader(
    'texture(src, gl_FragCoord.xx * gl_FragCoord.yx / 99.0) * texture(sky, vec3(gl_FragCoord.xy - 12.0, 5.0))',
    '#pragma pixelbend sampling src mirror mipmap\n#pragma pixelbend sampling sky mipmap\nuniform sampler2D src; uniform samplerCube sky;',
  );
  const input = { src: noise(13, 9), sky: [1, 2, 3, 4, 5, 6].map((seed) => noise(8, 8, { seed })) };
  const { dst } = compiled.createOutput(24, 24, input, {}, FLOATS);
  const twin = kernelOf(manifestOf(compiled));
  expectSame(twin.createOutput(24, 24, input, {}, FLOATS).dst, dst);
  const slices = await collect(compiled.slices(24, 24, input, {}, { ...FLOATS, rows: 5 }));
  expect(slices.flatMap(({ output }) => [...output.dst.data])).toEqual([...dst.data]);
  expect(thrown(() => twin.createOutput(1, 1, input, {}, { supersample: 2 })).message).toMatch(
    /declared in the kernel/,
  );
});

test('supersampling averages a grid within each pixel', () => {
  const edges = [
    kernel('dst = pixel4(outCoord().x < 1.25 ? 1.0 : 0.0);'),
    shader('gl_FragCoord.x < 1.25 ? dFdx(gl_FragCoord.x) : 0.0'),
  ];
  for (const compiled of edges)
    expect(reds(compiled.createOutput(3, 1, {}, {}, { ...FLOATS, supersample: 4 }))).toEqual([1, 0.25, 0]);
});

test('the steps of a pipeline and the command line take them too', async () => {
  const cwd = folder();
  const stripes = painted(2, 1, (x) => [255 * x, 0, 0, 255]);
  const source = 'uniform sampler2D src; void main() { gl_FragColor = texture(src, vec2(1.3, 0.5)); }';
  const sampling = { src: { edge: 'repeat', filter: 'nearest' } };
  expect((await bend(stripes).apply(compileKernel(source), {}, { sampling }).apply('invert').toImage()).data[0]).toBe(
    255,
  );
  await writeImage(stripes, `${cwd}/in.png`);
  const line = 'run - in.png --sampling src=repeat,nearest --supersample 2 -o out.png'.split(' ');
  expect(cli(line, { cwd, input: source })).toMatchObject({ status: 0, stderr: '' });
  expect((await readImage(`${cwd}/out.png`)).data[0]).toBe(0);
});
