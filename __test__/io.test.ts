import { chmodSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { readImage, writeImage } from 'pixelbend/io';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { expectSame, folder, kernel, noise, script } from './support/index.js';

const here = folder();
const asRgba = (src) =>
  kernel('dst = sampleNearest(src, outCoord());').createOutput(src.width, src.height, { src }).dst;
const flat = (background) => sharp({ create: { width: 16, height: 16, channels: 3, background } });

test.each([
  ['png', Uint8ClampedArray],
  ['png', Uint16Array],
  ['tiff', Uint8ClampedArray],
  ['tiff', Uint16Array],
  ['tiff', Float32Array],
])('%s keeps every bit of %o', async (format, Type) => {
  for (const channels of [1, 2, 3, 4]) {
    const [image, path] = [noise(9, 7, { channels, Type }), join(here, `${Type.name}-${channels}.${format}`)];
    if (Type === Float32Array) image.data.set([-3.5, 1000]);
    await writeImage(image, path);
    expectSame(await readImage(path), asRgba(image), `${channels} channels`);
  }
});

test('half-transparent white and fully transparent colour survive', async () => {
  const image = { data: Uint8Array.of(255, 255, 255, 128, 10, 20, 30, 0), width: 2, height: 1 };
  await writeImage(image, join(here, 'alpha.png'));
  expectSame(await readImage(readFileSync(join(here, 'alpha.png'))), image);
});

test.each(
  Object.entries({
    palette: (image) => image.png({ palette: true }),
    CMYK: (image) => image.toColourspace('cmyk').withIccProfile('cmyk').jpeg({ quality: 100 }),
    'Display P3': (image) => image.withIccProfile('p3').png(),
    '16-bit Display P3': (image) => image.toColourspace('rgb16').withIccProfile('p3').png(),
  }),
)('%s comes out in the right colours', async (name, encode) => {
  const file = await encode(flat({ r: 190, g: 90, b: 70 })).toBuffer();
  // Separating into inks changes a colour, so for CMYK the right one is what the file's profile makes of them.
  const [red, green, blue] =
    name === 'CMYK' ? await sharp(file).withIccProfile('srgb').raw().toBuffer() : [190, 90, 70];
  const { data } = await readImage(file);
  const scale = data instanceof Uint16Array ? 257 : 1;
  expect(red > 150 && green < 120 && blue < green).toBe(true);
  for (const [channel, level] of [red, green, blue, 255].entries())
    expect(Math.abs(data[channel] / scale - level)).toBeLessThan(3);
});

test.each([
  [1, 'abcdef'],
  [2, 'cbafed'],
  [3, 'fedcba'],
  [4, 'defabc'],
  [5, 'adbecf'],
  [6, 'daebfc'],
  [7, 'fcebda'],
  [8, 'cfbead'],
])('EXIF orientation %i comes out upright', async (orientation, upright) => {
  const file = await sharp(Buffer.from('abcdef'), { raw: { width: 3, height: 2, channels: 1 } })
    .withMetadata({ orientation })
    .png()
    .toBuffer();
  const { data, width } = await readImage(file);
  expect([String.fromCharCode(...data.filter((_, i) => i % 4 === 0)), width]).toEqual([
    upright,
    orientation < 5 ? 3 : 2,
  ]);
});

test('what is not an image, or only part of one, says so', async () => {
  const { data, ...size } = noise(99, 99);
  const whole = await sharp(data, { raw: { ...size, channels: 4 } })
    .jpeg()
    .toBuffer();
  for (const [contents, message] of [
    ['text', /bad\.jpg is not an image/],
    ['', /not an image/],
    [whole.subarray(0, 2000), /bad\.jpg is a damaged JPEG/],
  ]) {
    writeFileSync(join(here, 'bad.jpg'), contents);
    await expect(readImage(join(here, 'bad.jpg'))).rejects.toMatchObject({
      code: 'ERR_IMAGE',
      message: expect.stringMatching(message),
    });
  }
  await expect(writeImage(noise(1, 1), join(here, 'a.doc'))).rejects.toThrow(/Use one of: png/);
});

test('an exit in the middle of a write leaves nothing behind', () => {
  const empty = folder();
  script(`const { writeAtomically } = await import('./dist/io/atomic.js'); const { readdirSync } = await import('node:fs');
    writeAtomically(${JSON.stringify(join(empty, 'big'))}, new Uint8Array(2 ** 28));
    while (readdirSync(${JSON.stringify(empty)}).length === 0) await new Promise(setImmediate);
    process.exit();`);
  expect(readdirSync(empty)).toEqual([]);
});

test('the core entry does not load sharp', () => {
  expect(
    script(
      "console.log(process.report.getReport().sharedObjects.some((path) => /sharp|vips/.test(path.replace(process.cwd(), ''))))",
    ),
  ).toBe('false');
});

test.each([
  [Int8Array, 2, 127],
  [Int16Array, 2, 32767],
  [Int32Array, 2, 2 ** 31 - 1],
  [Uint32Array, 1, 2 ** 32 - 1],
])('a TIFF of %o keeps its levels', async (Type, sampleFormat, most) => {
  for (const channels of [1, 2, 3, 4]) {
    const levels = Float32Array.from({ length: 4 * channels }, (_, i) => Math.round((i / (4 * channels)) * 127) / 127);
    const data = Type.from(levels, (level) => Math.round(level * most));
    const tags = [
      [256, 4],
      [257, 1],
      [258, 8 * Type.BYTES_PER_ELEMENT],
      [262, channels < 3 ? 1 : 2],
      [273, 160],
      [277, channels],
      [279, data.byteLength],
      ...(channels % 2 ? [] : [[338, 2]]),
      [339, sampleFormat],
    ];
    const words = Uint16Array.from([
      0x4949,
      42,
      8,
      0,
      tags.length,
      ...tags.flatMap(([tag, value]) => [tag, 3, 1, 0, value, 0]),
    ]);
    const src = await readImage(
      Buffer.concat([Buffer.concat([Buffer.from(words.buffer)], 160), Buffer.from(data.buffer)]),
    );
    const bytes = (src) =>
      kernel('dst = sampleNearest(src, outCoord());').createOutput(4, 1, { src }, {}, { pixelType: 'u8' }).dst;
    expectSame(bytes(src), bytes({ data: levels, width: 4, height: 1 }), `${channels} channels`);
  }
});

test.skipIf(process.platform === 'win32')('overwriting keeps the mode of a file', async () => {
  const path = join(here, 'mode.png');
  writeFileSync(path, '');
  chmodSync(path, 0o666);
  await writeImage(noise(2, 2), path);
  expect(statSync(path).mode & 0o777).toBe(0o666);
});
