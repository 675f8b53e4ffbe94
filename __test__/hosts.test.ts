// Shaders as their own hosts run them: Shadertoy projects, glslViewer, GLSL Sandbox, vertex shaders and glslify.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { compileKernel, loadKernel } from 'pixelbend';
import { bend, readImage, writeImage } from 'pixelbend/io';
import { describe, expect, test } from 'vitest';
import { cuttingRoom, pixelsOf } from './support/films.js';
import { cli, collect, folder, painted, program, thrown } from './support/index.js';

const FLOATS = { pixelType: 'f32' };
const firstPixel = (kernel, input = {}, params = {}) => [
  ...kernel.createOutput(4, 2, input, params, FLOATS).dst.data.subarray(0, 4),
];
const redsOver = async (kernel, count, input = {}) =>
  (await collect(kernel.frames(2, 2, input, {}, { ...FLOATS, count, fps: 4 }))).map(({ output }) => output.dst.data[0]);
const solid = (colour) => painted(2, 2, () => colour);

const tab = (type, body, inputs = [], id = '') => ({
  type,
  code: `void mainImage(out vec4 o, vec2 p) {\n${body}\n}`,
  inputs: inputs.map((input, channel) => ({
    channel,
    sampler: { filter: 'linear', wrap: 'clamp', vflip: 'true' },
    ...input,
  })),
  outputs: [{ id }],
});
const project = (...renderpass) => JSON.stringify({ ver: '0.1', info: { name: 'Test' }, renderpass });
const BUFFER_A = { type: 'buffer', id: '4dXGR8' };
const BUFFER_B = { ctype: 'buffer', id: 258 };
const SHOWN = 'o = texture(iChannel0, vec2(0.5));';

describe('a Shadertoy project', () => {
  test('runs its buffers as listed, after Common, in either spelling', async () => {
    const text = project(
      tab('image', SHOWN, [BUFFER_B]),
      tab('buffer', 'o = 10.0 * texture(iChannel0, vec2(0.5));', [BUFFER_A], 258),
      tab('buffer', 'st_assert(true); o = texture(iChannel0, vec2(0.5)) + STEP;', [BUFFER_A], '4dXGR8'),
      { type: 'common', code: '#define STEP 2.0' },
    );
    for (const source of [text, `{ "Shader": ${text} }`, `\ufeff[${text}]`])
      expect(await redsOver(compileKernel(source), 3)).toEqual([0, 20, 40]);
  });

  test('names the tab and its own line in an error', () => {
    const text = project({ type: 'common', code: '\n\n\n' }, tab('buffer', 'o = oops;', [], 257), tab('image', ''));
    expect(thrown(() => compileKernel(text, { filename: 'p.json' })).diagnostics).toMatchObject([
      { file: 'p.json (Buffer A)', line: 2 },
    ]);
  });

  test.for([
    ['{ "renderpass": [] }', /no Image tab/],
    ['{ "name": "a package" }', /no Shadertoy project/],
    ['{ "renderpass": [', /malformed JSON/],
    [project(tab('image', ''), tab('image', '')), /Image twice/],
    [project(tab('image', '', [{ type: 'hologram' }])), /cannot hold `hologram`/],
    [`{ "renderpass": ${'['.repeat(100_000)}`, /malformed JSON/],
  ])('refuses bad JSON (%#)', ([text, cause]) => {
    expect(thrown(() => compileKernel(text))).toMatchObject({
      code: 'ERR_COMPILE',
      message: expect.stringMatching(cause),
    });
  });

  test('has black in an empty channel, and so has a bare tab', () => {
    const buffer = tab('buffer', 'o = texture(iChannel2, p).aaaa + iChannelResolution[2].x;', [], 257);
    const bare = tab('image', 'o = texture(iChannel2, p).aaaa;').code;
    expect(
      [project(buffer, tab('image', SHOWN, [BUFFER_A])), bare].map((text) => firstPixel(compileKernel(text))[0]),
    ).toEqual([1, 1]);
  });

  test('finds its media beside it, names one that is missing, and has noise of its own', async () => {
    const cwd = folder();
    const load = (body, input) => {
      writeFileSync(join(cwd, 'p.json'), project(tab('image', body, [input])));
      return loadKernel(join(cwd, 'p.json'));
    };
    const wall = { type: 'texture', filepath: '/media/a/old wall.png' };
    const missing = await load(SHOWN, wall);
    expect(thrown(() => firstPixel(missing)).message).toMatch(/"media_old_wall" is missing\. Put old wall\.png beside/);
    expect(cli(['run', 'p.json', '-o', 'out.png'], { cwd }).stderr).toMatch(/needs old wall\.png/);
    await writeImage(solid([255, 0, 0, 255]), join(cwd, 'old wall.png'));
    expect(firstPixel(await load(SHOWN, wall))).toEqual([1, 0, 0, 1]);

    for (const face of upTo(6))
      await writeImage(solid([51 * face, 0, 0, 255]), join(cwd, `sky${face ? `_${face}` : ''}.png`));
    expect(
      firstPixel(await load('o = texture(iChannel0, vec3(0, 0, -1));', { type: 'cubemap', filepath: 'sky.png' }))[0],
    ).toBe(1);
    writeFileSync(
      join(cwd, 'fog.bin'),
      Buffer.from([...Buffer.from('BIN\0'), 1, 0, 0, 0, 1, 0, 0, 0, 2, 0, 0, 0, 1, 0, 0, 0, 0, 255]),
    );
    expect(
      firstPixel(await load('o = texture(iChannel0, vec3(0.5));', { type: 'volume', filepath: 'fog.bin' })),
    ).toEqual([0.5, 0, 0, 1]);

    const noisy = await load(SHOWN, { type: 'texture', filepath: '/media/a/f735bee5b6.png' });
    expect(noisy.warnings).toMatchObject([{ message: expect.stringContaining('stands in for f735bee5b6.png') }]);
  });

  test('plays a film in a channel, and its Sound tab in a film', async (context) => {
    program(context, 'ffmpeg');
    const room = cuttingRoom();
    room.counting('clip.mp4', 4, 10);
    const sound = {
      type: 'sound',
      code: 'vec2 mainSound(int index, float time) { return vec2(time < 0.5 ? 0.0 : 0.5 * sin(3000.0 * time)); }',
    };
    writeFileSync(
      room.at('p.json'),
      project(tab('image', SHOWN, [{ type: 'video', filepath: '/media/a/clip.mp4' }]), sound),
    );
    expect(cli('run p.json --duration 1 -o out.mp4'.split(' '), { cwd: room.cwd })).toMatchObject({
      status: 0,
      stderr: '',
    });
    const counts = (await pixelsOf(bend.draw(room.at('p.json'), {}, { duration: 0.5 }))).map(([level]) =>
      Math.round(level / 5),
    );
    const samples = room.samples('out.mp4');
    const peaks = [samples.subarray(0, 20_000), samples.subarray(30_000, 40_000)].map((part) => Math.max(...part));
    expect([counts, peaks]).toEqual([
      [0, 1, 2, 3, 3],
      [expect.closeTo(0, 1), expect.closeTo(0.5, 1)],
    ]);
  });
});

const upTo = (count) => Array.from({ length: count }, (_, index) => index);
const plain = (head, expression) => compileKernel(`${head}\nvoid main() { gl_FragColor = vec4(${expression}); }`);

describe('a plain shader', () => {
  test('gets the sizes, unless the caller or an initialiser gives others', () => {
    const kernel = plain(
      'uniform vec2 u_resolution, u_tex0Resolution; uniform sampler2D u_tex0;',
      'u_resolution, u_tex0Resolution',
    );
    const input = { u_tex0: painted(3, 5, () => [0, 0, 0, 0]) };
    expect([firstPixel(kernel, input), firstPixel(kernel, input, { u_resolution: [7, 8] })]).toEqual([
      [4, 2, 3, 5],
      [7, 8, 3, 5],
    ]);
    expect(firstPixel(plain('uniform vec2 resolution = vec2(9.0);', 'resolution, 0, 0'))[0]).toBe(9);
  });

  test("gets the time under each host's name", async () => {
    for (const [head, name] of [
      ['uniform float u_time;', 'u_time'],
      ['uniform float time;', 'time'],
      ['', 'iTime'],
    ])
      expect(await redsOver(plain(head, name), 2)).toEqual([0, 0.25]);
    expect(await redsOver(plain('uniform float time = 3.0;', 'time'), 2)).toEqual([3, 3]);
  });

  test('gets its last frame as bytes, unless the caller gives a picture', async () => {
    const kernel = plain('uniform sampler2D backbuffer;', 'texture2D(backbuffer, vec2(0.5)).r + 0.6');
    const near = (levels) => levels.map((level) => expect.closeTo(level, 5));
    expect(await redsOver(kernel, 3)).toEqual(near([0.6, 1.2, 1.6]));
    expect(await redsOver(kernel, 2, { backbuffer: solid([51, 0, 0, 255]) })).toEqual(near([0.8, 0.8]));
  });

  test("gets glslViewer's buffers", async () => {
    const kernel = compileKernel(`uniform sampler2D u_buffer0, u_doubleBuffer0;
      void main() {
      #if defined(BUFFER_0)
        gl_FragColor = vec4(0.25);
      #elif defined(DOUBLE_BUFFER_0)
        gl_FragColor = texture2D(u_doubleBuffer0, vec2(0.5)) + texture2D(u_buffer0, vec2(0.5));
      #else
        gl_FragColor = 2.0 * texture2D(u_doubleBuffer0, vec2(0.5));
      #endif
      }`);
    expect(await redsOver(kernel, 3)).toEqual([0.5, 1, 1.5]);
  });

  test('takes nested values for an array, and fewer than it has', () => {
    const kernel = plain('uniform vec2 points[3];', 'points[1], points[2]');
    expect(
      firstPixel(
        kernel,
        {},
        {
          points: [
            [1, 2],
            [3, 4],
          ],
        },
      ),
    ).toEqual([3, 4, 0, 0]);
    expect(thrown(() => firstPixel(kernel, {}, { points: [1, 2, 3] })).code).toBe('ERR_OUT_OF_RANGE');
  });

  test('has its unset uniforms named on the command line', async () => {
    const cwd = folder();
    const input = 'uniform float gain, bias, unread, time; void main() { gl_FragColor = vec4(gain + bias + time); }';
    const { status, stderr } = cli('run - -p bias=1 -s 1x1 -o out.png'.split(' '), { cwd, input });
    expect([status, stderr, (await readImage(join(cwd, 'out.png'))).data[0]]).toEqual([
      0,
      expect.stringMatching(/left at 0: gain\. /),
      255,
    ]);
  });
});

describe('a vertex shader', () => {
  const fragment = 'varying vec2 place; void main() { gl_FragColor = vec4(place, 0.0, 1.0); }';
  const head =
    'attribute vec2 a_position, a_texCoord; varying vec2 place; uniform float scale; uniform mat4 u_modelViewProjectionMatrix;';

  test('has attributes and uniforms of its own', () => {
    const vertex = `${head} void main() { place = scale * a_texCoord; gl_Position = u_modelViewProjectionMatrix * vec4(a_position, 0, 1); }`;
    expect(firstPixel(compileKernel(fragment, { vertex }), {}, { scale: 8 })).toEqual([1, 6, 0, 1]);
  });

  test('may move the corners', () => {
    const vertex = `${head} void main() { place = a_texCoord; gl_Position = vec4(scale * a_position, 0, 1); }`;
    const { data } = compileKernel(fragment, { vertex }).createOutput(4, 1, {}, { scale: -0.5 }, FLOATS).dst;
    expect([...data]).toEqual([0, 0, 0, 0, 0.75, 0.5, 0, 1, 0.25, 0.5, 0, 1, 0, 0, 0, 0]);
  });
});

test("glslify's modules keep their other names to themselves", () => {
  const files = {
    'one.glsl': 'const float k = 1.0; float f() { return k * given; }\n#pragma glslify: export(f)',
    'two/index.glsl': 'const float k = 2.0; float f() { return k; }\n#pragma glslify: export(f)',
  };
  const source = `#pragma glslify: a = require(one, given=5.0)\n#pragma glslify: b = require('two')
    const float k = 3.0; void main() { gl_FragColor = vec4(a(), b(), k, 1.0); }`;
  expect(firstPixel(compileKernel(source, { include: (path) => files[path] }))).toEqual([5, 2, 3, 1]);
});
