// Films from code, through a real ffmpeg.
import { once } from 'node:events';
import { createReadStream, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import transitions from 'gl-transitions';
import { compileKernel } from 'pixelbend';
import { bend, readImage, writeImage } from 'pixelbend/io';
import sharp from 'sharp';
import { beforeEach, describe, expect, test } from 'vitest';
import { children, cuttingRoom, pixelAt, pixelsOf } from './support/films.js';
import { background, cli, node, noise, painted, program, root } from './support/index.js';

let room = {} as ReturnType<typeof cuttingRoom>;
const near = (levels) => levels.map((level) => expect.closeTo(level, -1));
const solid = (colour, width = 8, height = 8) => painted(width, height, () => colour);
const RED = [255, 0, 0, 255];
const BLUE = [0, 0, 255, 255];
const counts = async (pipeline) => (await pixelsOf(pipeline)).map(([level]) => Math.round(level / 5));
const upTo = (count, first = 0) => Array.from({ length: count }, (_, index) => first + index);
const loudness = (samples, from, to) => Math.max(...samples.subarray(48000 * from, 48000 * to).map(Math.abs));

beforeEach((context) => {
  program(context, 'ffmpeg');
  room = cuttingRoom();
});

describe('a film as a source', () => {
  test('is cut at the very frame, from a file, bytes or a stream', async () => {
    const path = room.counting('a.mp4', 40, 20);
    for (const source of [path, readFileSync(path), createReadStream(path), bend(path).apply('adjust')])
      expect(await counts(bend(source, { from: 0.5, to: 0.8 }))).toEqual(upTo(6, 10));
    expect(await counts(bend(path, { fps: 5 }))).toEqual(upTo(10).map((index) => expect.closeTo(4 * index, -0.7)));
    await expect(bend(path, { from: 3 }).metadata()).rejects.toThrow(/a\.mp4 ends after 2\.00 seconds/);
  });

  test('tells what it will give', async () => {
    const film = bend(room.plain('a.mp4', 'red', { seconds: 2, tone: '0.1' })).resize(32);
    expect(await film.metadata()).toEqual({ width: 32, height: 24, fps: 10, duration: 2, hasSound: true });
    expect(await film.sound(null).metadata()).toMatchObject({ hasSound: false });
  });

  test.skipIf(process.platform === 'win32')('is never a playlist that names other files', async () => {
    room.plain('secret.mp4', 'red');
    writeFileSync(room.at('list.mp4'), "ffconcat version 1.0\nfile 'secret.mp4'\n");
    await expect(bend(room.at('list.mp4')).toImage()).rejects.toMatchObject({ code: 'ERR_FFMPEG' });
  });
});

describe('join', () => {
  test('loses no frame of clips at other rates', async () => {
    const clips = [
      room.counting('a.mp4', 30, '30000/1001'),
      room.counting('b.mp4', 12, 24),
      room.counting('c.mkv', 25, 25),
    ];
    const shown = await counts(bend.join(clips, { fps: 30 }));
    expect(shown.length).toBe(75);
    expect(shown.filter((count, index) => count !== shown[index - 1])).toEqual([...upTo(30), ...upTo(12), ...upTo(25)]);
  });

  test('overlaps two clips for a transition, with its easing', async () => {
    const clips = [RED, BLUE].map((colour) => bend(solid(colour), { duration: 0.6, fps: 10 }));
    const blues = async (more) =>
      (await pixelsOf(bend.join(clips, { transition: { kernel: 'fade', duration: 0.4, ...more } }))).map(
        (pixel) => pixel[2],
      );
    expect(await blues({})).toEqual([0, 0, 0, 64, 128, 191, 255, 255]);
    expect(await blues({ easing: (share) => share ** 2 })).toEqual([0, 0, 0, 16, 64, 143, 255, 255]);
    await expect(blues({ duration: 0.7 })).rejects.toThrow(/lasts 0\.6 seconds, which is too short/);
    await expect(blues({ kernel: 'sepia' })).rejects.toThrow(/Sepia is no transition/);
  });

  test('takes an entry of gl-transitions, or its name', async () => {
    const clips = [RED, BLUE].map((colour) => bend(solid(colour), { duration: 0.4, fps: 10 }));
    const entry = transitions.find(({ name }) => name === 'wipeRight');
    for (const kernel of [entry, 'wipeRight']) {
      const film = bend.join(clips, { transition: [{ kernel, duration: 0.2 }] });
      expect([(await pixelsOf(film, 1))[3], (await pixelsOf(film, 6))[3]]).toEqual([BLUE, RED]);
    }
  });

  test('takes a transition whose further picture is not given', async () => {
    const clips = [RED, BLUE].map((colour) => bend(solid(colour), { duration: 0.3, fps: 10 }));
    const pixels = await pixelsOf(bend.join(clips, { transition: { kernel: 'luma', duration: 0.2 } }));
    expect([pixels.length, pixels[0], pixels[3]]).toEqual([4, RED, BLUE]);
  });

  test.for(['cover', 'contain'])('keeps a square square with %s', async (fit) => {
    const marked = painted(40, 80, (x, y) => (Math.abs(x - 19.5) < 10 && Math.abs(y - 39.5) < 10 ? RED : BLUE));
    const { data } = await bend.join([bend(marked, { duration: 0.01 })], { size: [80, 40], fit }).toImage();
    const reds = upTo(80 * 40).filter((place) => data[4 * place] > 128);
    const across = new Set(reds.map((place) => place % 80)).size;
    expect([across, reds.length / across]).toEqual(fit === 'cover' ? [40, 40] : [10, 10]);
  });

  test('gives clips with other colour tags the same colours', async () => {
    const tagged = (matrix) =>
      `-vf format=rgb24,scale=out_color_matrix=${matrix} -pix_fmt yuv420p -colorspace ${matrix}`;
    const clips = ['bt709', 'smpte170m'].map((matrix) =>
      room.plain(`${matrix}.mp4`, '0x20c040', { seconds: 0.1, flags: tagged(matrix) }),
    );
    await bend.join(clips).toFile(room.at('out.mp4'));
    expect(await pixelsOf(bend(room.at('out.mp4')))).toEqual(Array(2).fill(near([32, 192, 64, 255])));
  });

  test('keeps the sound with the picture after 50 joins, through clips that have none', async () => {
    const options = { seconds: 0.4, fps: '30000/1001', size: '16x16' };
    const loud = room.plain('loud.mov', 'white', {
      ...options,
      tone: 'sin(6000*t)',
      flags: '-pix_fmt yuv420p -c:a aac',
    });
    const mute = room.plain('mute.mp4', 'black', { ...options, fps: 24, seconds: 0.29 });
    await bend
      .join(
        upTo(51).map((index) => (index % 2 ? mute : loud)),
        { fps: 30 },
      )
      .toFile(room.at('out.mp4'));
    const seen = (await pixelsOf(bend(room.at('out.mp4')))).findLastIndex(([level]) => level < 128) + 1;
    const samples = room.samples('out.mp4');
    const searchFrom = 1600 * (seen - 4);
    const heard = (searchFrom + samples.subarray(searchFrom).findIndex((level) => Math.abs(level) > 0.3)) / 1600;
    expect(Math.abs(heard - seen)).toBeLessThan(0.2);
  }, 120_000);

  test('cross-fades the sound', async () => {
    const clips = [
      room.plain('a.mov', 'red', { seconds: 2, tone: '0.8*sin(3000*t)', flags: '-pix_fmt yuv420p -c:a pcm_s16le' }),
      room.plain('b.mp4', 'blue', { seconds: 2 }),
    ];
    await bend.join(clips, { transition: { duration: 1 } }).toFile(room.at('out.mp4'));
    const samples = room.samples('out.mp4');
    expect([0.5, 1.49, 2.5].map((time) => loudness(samples, time, time + 0.02))).toEqual(
      [0.8, 0.4, 0].map((level) => expect.closeTo(level, 1)),
    );
  });
});

describe('steps', () => {
  test('parameters follow time, and an effect keeps to its interval', async () => {
    const level = compileKernel(
      'uniform sampler2D src; uniform float level; void main() { gl_FragColor = vec4(level); }',
    );
    const film = bend(solid(RED), { duration: 0.5, fps: 10 }).apply(level, ({ time }) => ({ level: time }), {
      from: 0.2,
      to: 0.4,
    });
    expect((await pixelsOf(film)).map(([red]) => red)).toEqual([255, 255, 51, 76, 255]);
  });

  test('a shader with a memory has it when a film is cut from its middle', async () => {
    const counter = compileKernel(`/*{ "PASSES": [{ "TARGET": "past", "PERSISTENT": true }] }*/
      void main() { gl_FragColor = vec4(IMG_THIS_PIXEL(past).r + 5.0 / 255.0, 0.0, 0.0, 1.0); }`);
    const film = bend.draw(counter, {}, { size: [2, 2], duration: 1, fps: 10 });
    expect(await counts(bend(film, { from: 0.7 }))).toEqual([8, 9, 10]);
  });

  test('an overlay has its place, its opacity and its time', async () => {
    const film = bend(solid(RED), { duration: 0.3, fps: 10 }).overlay(solid(BLUE, 2, 2), {
      gravity: 'southeast',
      opacity: 0.4,
      from: 0.1,
      to: 0.2,
    });
    expect([await pixelsOf(film, 6, 6), await pixelsOf(film, 5, 6)]).toEqual([
      [RED, [153, 0, 102, 255], RED],
      [RED, RED, RED],
    ]);
  });

  test.for([30, 120])('resizing a ramp to %i pixels leaves it where it was', async (side) => {
    const ramp = painted(80, 60, (x, y) => [3 * x, 4 * y, 0, 255]);
    const [red, green] = pixelAt(await bend(ramp).resize(side, side).toImage(), side / 3, side / 2);
    const origin = (place) => ((place + 0.5) * 60) / side - 0.5;
    expect([red, green]).toEqual(
      [3 * (10 + origin(side / 3)), 4 * origin(side / 2)].map((level) => expect.closeTo(level, -0.2)),
    );
  });

  test('a sound replaces, loops and mixes', async () => {
    const film = bend(room.plain('a.mp4', 'red', { seconds: 2, tone: '0.2*sin(3000*t)' }));
    room.ffmpeg('-f lavfi -i aevalsrc=0.8*sin(700*t):d=0.5 tune.wav');
    const late = async (options) => {
      await film.sound(room.at('tune.wav'), options).toFile(room.at('out.mp4'));
      return loudness(room.samples('out.mp4'), 1.6, 1.9);
    };
    expect([
      await late({}),
      await late({ loop: true, volume: 0.5 }),
      await late({ loop: true, volume: 0.5, mix: true }),
    ]).toEqual([0, 0.4, 0.6].map((level) => expect.closeTo(level, 1)));
  });

  test("a shader's audio input gets each frame's spectrum, and gives the film its length and sound", async () => {
    const bars = compileKernel(`/*{ "INPUTS": [{ "NAME": "music", "TYPE": "audioFFT", "MAX": 8 }] }*/
      void main() { gl_FragColor = vec4(IMG_NORM_PIXEL(music, vec2(isf_FragNormCoord.x, 0.5)).rrr, 1.0); }`);
    room.ffmpeg("-f lavfi -i aevalsrc='sin(2*PI*t*if(lt(t,0.5),1500,7500))':s=48000:d=1 tune.wav");
    const film = bend.draw(bars, {}, { size: [8, 1], fps: 4, inputs: { music: room.at('tune.wav') } });
    const peaks = [];
    for await (const { image } of film.frames())
      peaks.push(image.data.findIndex((level, index) => index % 4 === 0 && level > 100) / 4);
    expect([peaks, (await film.metadata()).hasSound]).toEqual([[0, 0, 2, 2], true]);
  });
});

describe('outputs', () => {
  test.for(['out.webm', 'out.mov'])('alpha goes into %s and comes back', async (name) => {
    await bend(solid([200, 40, 40, 64], 16, 16), { duration: 0.1 }).toFile(room.at(name), { transparent: true });
    await bend(room.at(name))
      .apply('adjust')
      .toFile(room.at(`again-${name}`));
    const image = await bend(room.at(`again-${name}`), { duration: 0.01 }).toImage({ pixelType: 'u8' });
    expect(pixelAt(image, 8, 8)).toEqual(near([200, 40, 40, 64]));
  });

  test('ten bits go in and come out', async () => {
    const ramp = Uint16Array.from({ length: 256 * 16 * 4 }, (_, index) =>
      index % 4 === 3 ? 65535 : 30000 + 16 * ((index >> 2) % 256),
    );
    await bend({ data: ramp, width: 256, height: 16 }, { duration: 0.03 }).toFile(room.at('a.mov'), {
      codec: 'prores',
      pixelType: 'u16',
    });
    await bend(room.at('a.mov')).apply('invert').toFile(room.at('b.mp4'), { quality: 100 });
    const { data } = await bend(room.at('b.mp4')).toImage();
    expect(room.streams('b.mp4')[0].pix_fmt).toBe('yuv420p10le');
    expect(new Set(data.filter((_, index) => index % 4 === 1)).size).toBeGreaterThan(24);
  });

  test('a stream is a film that plays, and progress rises to 1', async () => {
    const shares = [];
    const film = bend(room.plain('a.mp4', 'red', { tone: '0.1' })).apply('invert');
    writeFileSync(room.at('out.mp4'), await buffer(film.toStream({ onProgress: (share) => shares.push(share) })));
    expect(await pixelsOf(bend(room.at('out.mp4')))).toEqual(Array(10).fill(near([0, 255, 255, 255])));
    expect(shares).toEqual(upTo(10, 1).map((count) => count / 10));
  });

  test('numbered files, and a GIF whose rounding does not add up', async () => {
    const sky = bend.draw('clouds', {}, { size: [8, 8], duration: 1 });
    await bend(sky, { to: 0.1 }).toFile(room.at('frames/%02d.png'));
    const { delay } = await sharp(await sky.toBuffer({ format: 'gif' })).metadata();
    expect([readdirSync(room.at('frames')), delay.reduce((a, b) => a + b)]).toEqual([
      ['00.png', '01.png', '02.png'],
      1000,
    ]);
  });

  test('a mistake is named, and leaves no file', async () => {
    const still = bend(solid(RED));
    await expect(still.toFile(room.at('a.mp4'))).rejects.toThrow(/Say how long/);
    await expect(still.toFile(room.at('a.mp4'), { transparent: true })).rejects.toThrow(/mp4 cannot be transparent/);
    await expect(still.toFile(room.at('a.webm'), { codec: 'h264' })).rejects.toThrow(/Use one of: vp9, av1/);
    await expect(bend.join([still, room.at('gone.mp4')]).toFile(room.at('a.mp4'))).rejects.toThrow(/gone\.mp4/);
    expect(readdirSync(room.cwd)).toEqual([]);
  });
});

describe.runIf(process.platform === 'linux')('the work ends', () => {
  const long = () =>
    bend.join(Array(3).fill(room.plain('a.mp4', 'red', { seconds: 60, size: '320x240', tone: '0.1' })));

  test('when the reader of frames leaves, and only the clip on screen has a decoder', async () => {
    for await (const _ of long().frames()) {
      expect(children()).toHaveLength(1);
      break;
    }
    expect(children()).toEqual([]);
  });

  test('when a stream is destroyed, and it waits for a slow reader until then', async () => {
    let drawn = 0;
    const snow = compileKernel(`uniform float seed;
      void main() { gl_FragColor = vec4(fract(sin(dot(gl_FragCoord.xy, vec2(12.9, 78.2)) + seed) * vec3(43758.5)), 1.0); }`);
    const stream = bend.draw(snow, () => ({ seed: drawn++ }), { size: [160, 120], duration: 3600 }).toStream();
    await once(stream, 'readable');
    let before = -1;
    const hasStopped = () => {
      const isSame = before === drawn;
      before = drawn;
      return isSame;
    };
    await expect.poll(hasStopped, { interval: 500, timeout: 60_000 }).toBe(true);
    await once(stream.destroy(), 'close');
    expect([drawn < 2000, children()]).toEqual([true, []]);
  });

  test('with a signal or a timeout, and leaves no file', async () => {
    const controller = new AbortController();
    const film = long().apply('sepia');
    const aborted = film.toFile(room.at('out.mp4'), {
      signal: controller.signal,
      onProgress: () => controller.abort(),
    });
    await expect(aborted).rejects.toMatchObject({ name: 'AbortError' });
    await expect(film.toFile(room.at('out.mkv'), { timeout: 500 })).rejects.toMatchObject({ code: 'ERR_TIMEOUT' });
    expect([readdirSync(room.cwd), children()]).toEqual([['a.mp4'], []]);
  });
});

test('pixelbend join writes to a file and to standard output', async () => {
  room.plain('a.mp4', 'red');
  await writeImage(solid(BLUE), room.at('c.png'));
  const line = 'join a.mp4 c.png --transition iris --transition-duration 0.5 --still-duration 2 -o'.split(' ');
  expect(cli([...line, 'out.mp4'], { cwd: room.cwd })).toMatchObject({ status: 0, stderr: '' });
  const { bytes } = cli([...line, '-', '-f', 'webm'], { cwd: room.cwd });
  for (const film of [room.at('out.mp4'), bytes]) {
    const pixels = await pixelsOf(bend(film));
    expect([pixels.length, pixels[0], pixels[24]]).toEqual([25, near(RED), near(BLUE)]);
  }
});

test("the manual's programs run", async () => {
  const { cwd, at } = room;
  for (const [, code, name] of readFileSync(join(root, 'docs/films.md'), 'utf8').matchAll(
    /^```js\n(\/\/ (\S+)\n.*?)^```/gms,
  ))
    writeFileSync(at(name), code);
  for (const name of ['node_modules', 'photos']) mkdirSync(at(name));
  symlinkSync(root, at('node_modules/pixelbend'), 'junction');
  await Promise.all(['a', 'b'].map((name) => writeImage(noise(32, 24), at(`photos/${name}.jpg`))));
  room.ffmpeg('-f lavfi -i sine=d=0.3 music.mp3');
  room.plain('clip.mp4', 'red', { size: '320x180', seconds: 2 });
  for (const name of ['slideshow.mjs', 'visualiser.mjs'])
    expect(node([name], { cwd })).toMatchObject({ status: 0, stderr: '' });
  expect(await bend(at('slideshow.mp4')).metadata()).toMatchObject({ duration: 5, hasSound: true });

  const [url] = await background(process.execPath, ['captions.mjs'], { cwd, env: { ...process.env, PORT: '0' } }).until(
    /http\S+/,
  );
  const film = await (await fetch(`${url}?text=${encodeURIComponent('</text> & <b>')}`)).blob();
  const first = await readImage(await bend(film, { duration: 0.01 }).toBuffer({ format: 'png' }));
  expect([(await bend(film).metadata()).duration, first.width]).toEqual([2, 640]);
}, 120_000);
