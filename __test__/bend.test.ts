// `bend`, and the same jobs on the command line.
import { createReadStream, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { loadKernel } from 'pixelbend';
import { bend, readImage, writeImage } from 'pixelbend/io';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { version } from '../dist/package.js';
import {
  cli,
  expectSame,
  folder,
  kernel,
  noise,
  painted,
  random,
  root,
  SPIN,
  script,
  UNLIMITED,
} from './support/index.js';

const cwd = folder();
const at = (file) => join(cwd, file);
const run = (line) => cli(['run', ...line.split(' ')], { cwd });
const [src, layer] = [noise(70, 50), noise(70, 50, { seed: 2 })];
await Promise.all([writeImage(src, at('a.png')), writeImage(layer, at('b.png'))]);
const frames = Buffer.concat([40, 120, 200].map((level) => Buffer.alloc(4 * 8 * 6, Uint8Array.of(level, 0, 0, 255))));
await sharp(frames, { raw: { width: 8, height: 18, channels: 4, pageHeight: 6 } })
  .gif({ delay: [30, 500, 70], loop: 3 })
  .toFile(at('moving.gif'));

test('every kind of source gives the same, as often as it is run', async () => {
  const [bytes, expected] = [readFileSync(at('a.png')), await (await loadKernel('invert')).render(src)];
  const sources = [at('a.png'), pathToFileURL(at('a.png')), bytes, new Uint8Array(bytes).buffer, new Blob([bytes])];
  sources.push(
    createReadStream(at('a.png')),
    new Blob([bytes]).stream(),
    sharp(bytes),
    createReadStream(at('a.png')).pipe(sharp()),
    src,
  );
  for (const [index, pipeline] of sources.map((source) => bend(source).apply('invert')).entries()) {
    expectSame(await pipeline.toImage(), expected, index);
    expectSame(await readImage(await pipeline.toBuffer()), expected, index);
    expectSame(await readImage(await pipeline.toSharp()), expected, index);
  }
});

test('a chain equals its steps, run in turn on floats', async () => {
  const [next, names] = [
    random(5),
    'blur twirl sepia vignette box-blur sharpen bloom soft-focus scanlines trails pixelate'.split(' '),
  ];
  const kernels = [
    ...(await Promise.all(names.map((name) => loadKernel(name)))),
    kernel('dst = sampleLinear(src, 1.3 * outCoord() - 9.0);'),
  ];
  for (let round = 0; round < 25; round++) {
    let [pipeline, image, label] = [bend(src), src, ''];
    for (let step = 2 + next.below(3); step > 0; step--) {
      const [picked, edge] = [next.pick(kernels), next.pick([undefined, 'clamp', 'repeat', 'transparent'])];
      [pipeline, label] = [pipeline.apply(picked, {}, { edge }), `${label} ${picked.name} ${edge}`];
      image = await picked.render(image, {}, { edge, pixelType: 'f32' });
    }
    expectSame(await pipeline.toImage({ pixelType: 'f32' }), image, label);
  }
});

test('--then gives each -p and -i to the kernel before it', async () => {
  expect(
    run(
      'vignette a.png -p amount=0.2 --then blend -i layer=b.png -p mode=screen --then vignette -p amount=1 -o new/folder/c.png',
    ).stderr,
  ).toBe('');
  const blended = bend(at('a.png'))
    .apply('vignette', { amount: 0.2 })
    .apply('blend', { mode: 'screen' }, { inputs: { layer: at('b.png') } });
  expectSame(await readImage(at('new/folder/c.png')), await blended.apply('vignette', { amount: 1 }).toImage());
});

test('mistakes name their cause', async () => {
  await expect(bend(src).apply('blurr').toImage()).rejects.toThrow('Did you mean "blur"?');
  await expect(bend(src).apply('sepia').apply('blur', { sgima: 1 }).toImage()).rejects.toThrow('Did you mean "sigma"?');
  await expect(bend(src).apply('julia').toImage()).rejects.toThrow('no input left');
  await expect(bend(src).toBuffer({ qualty: 1 })).rejects.toThrow('Did you mean "quality"?');
  await expect(bend(src).toBuffer({ format: 'jpeg', lossless: true })).rejects.toThrow('cannot be lossless');
  await expect(bend(createReadStream(at('none.png'))).toImage()).rejects.toMatchObject({ code: 'ENOENT' });
  await expect(readImage(Buffer.from('\0\0\0\x18ftypheic\0\0\0\0mif1heic'))).rejects.toThrow('is a HEIC photo');
});

test('a timeout leaves no file, and progress rises to 1', async () => {
  const endless = bend(src)
    .apply(kernel(SPIN))
    .toFile(at('never.png'), { timeout: 50, ...UNLIMITED });
  await expect(endless).rejects.toMatchObject({ code: 'ERR_TIMEOUT' });
  const seen = [];
  await bend(at('moving.gif'))
    .apply('sepia')
    .toBuffer({ onProgress: (fraction) => seen.push(fraction) });
  expect([readdirSync(cwd).includes('never.png'), seen]).toEqual([false, [1 / 3, 2 / 3, 1]]);
});

test.for(['gif', 'webp'])('an animation stays one in %s', async (format) => {
  await bend(at('moving.gif'))
    .apply('invert')
    .toFile(at(`bent.${format}`));
  await bend(sharp(at('moving.gif'), { animated: true }).flop())
    .apply('invert')
    .toFile(at(`piped.${format}`));
  run(`invert moving.gif -o run.${format}`);
  for (const name of ['bent', 'piped', 'run']) {
    const file = at(`${name}.${format}`);
    expect(await sharp(file).metadata()).toMatchObject({
      width: 8,
      height: 6,
      pages: 3,
      delay: [30, 500, 70],
      loop: 3,
    });
    expect((await sharp(file, { page: 2 }).raw().toBuffer())[0]).toBeCloseTo(55, -1);
  }
});

test('lost frames are reported', () => {
  expect(run('invert moving.gif -o still.png')).toMatchObject({
    status: 0,
    stderr: expect.stringContaining('has 3 frames'),
  });
});

test('a JPEG lays transparency on the background, and lossless WebP keeps every level', async () => {
  const clear = bend(painted(8, 8, () => [0, 0, 0, 0]));
  const corner = async (options) => [
    ...(await readImage(await clear.toBuffer({ format: 'jpeg', ...options }))).data.slice(0, 3),
  ];
  expect([await corner(), await corner({ background: 'gray' })]).toEqual([
    [255, 255, 255],
    [128, 128, 128],
  ]);
  run('adjust a.png --lossless -o exact.webp');
  expectSame(await readImage(at('exact.webp')), src);
});

test.for(['jpeg', 'webp', 'png'])(
  'metadata goes into %s only when asked, and the picture is upright',
  async (format) => {
    const xmp = '<x:xmpmeta xmlns:x="adobe:ns:meta/">harbour</x:xmpmeta>';
    const photo = await sharp(at('a.png'))
      .withExif({ IFD0: { Copyright: 'the owner' } })
      .withXmp(xmp)
      .withMetadata({ orientation: 6 })
      .jpeg()
      .toBuffer();
    for (const source of [photo, sharp(photo), sharp(photo).autoOrient()]) {
      const read = async (keepMetadata) =>
        sharp(await bend(source).apply('sepia').toBuffer({ format, keepMetadata })).metadata();
      const [bare, kept] = [await read(false), await read(true)];
      expect([bare.exif, bare.width, kept.width, kept.orientation]).toEqual([undefined, 50, 50, 1]);
      expect(`${kept.exif}${kept.xmp}`).toMatch(/the owner.*harbour/s);
    }
  },
);

test('--resize scales the inputs, and patterns choose them', async () => {
  expect(run('invert ?.png --resize 35x -d small').status).toBe(0);
  run('invert a.png --resize 20x20 -o w=300.png');
  expect([
    readdirSync(at('small')),
    await readImage(at('small/b.png')),
    await readImage(at('w=300.png')),
  ]).toMatchObject([['a.png', 'b.png'], { width: 35, height: 25 }, { width: 20, height: 20 }]);
  expect(run('invert *.tga -d small').stderr).toContain('No file matches *.tga');
});

test('a batch passes over nothing in silence, and a name is no pattern', async () => {
  mkdirSync(at('mixed'));
  await writeImage(src, at('mixed/50%done.jfif'));
  writeFileSync(at('mixed/old.bmp'), Buffer.from('BM6\0\0\0\0\0\0\x006\0\0\0'));
  writeFileSync(at('mixed/notes.txt'), '');
  expect(run('ripple mixed -d out --frames 2 -f gif').stderr).toMatch(/notes\.txt.*old\.bmp is a BMP file/s);
  run('ripple a.png --frames 2 -o out/9%done.gif');
  expect(readdirSync(at('out'))).toEqual(['50%done.gif', '9%done.gif']);
});

test.for([
  ['sepia a.png -p intensity=0,5', 2, 'use a point: intensity=0.5'],
  ['duotone a.png -p dark=navy', 2, "write 'dark=#000080'"],
  ['duotone a.png -p dark=32,16,64', 0, "write 'dark=#201040'"],
])('%s gets a hint', ([line, status, hint]) => {
  expect(run(`${line} -o hint.png`)).toMatchObject({ status, stderr: expect.stringContaining(hint) });
});

test('the CommonJS copy shares its state with the ES modules', () => {
  const code = `const other = (await import('./dist/cjs/index.js')).default;
    const julia = await other.loadKernel('julia');
    const queue = new pb.WorkQueue({ draw: julia.render });
    const job = queue.push('draw', [{}, {}, { size: [3, 2], onProgress() {} }]);
    const image = await new pb.EffectChain(other.Texture.from(await job)).render();
    console.log(other.WorkQueue === pb.WorkQueue, image.dirty.join());`;
  expect(script(code)).toBe('false 0,0,3,2');
  expect(JSON.parse(readFileSync(join(root, 'package.json'), 'utf8')).version).toBe(version);
});
