import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { compileKernel } from 'pixelbend';
import { readImage, writeImage } from 'pixelbend/io';
import sharp from 'sharp';
import { beforeAll, expect, test } from 'vitest';
import {
  background,
  bundled,
  cli,
  cliPath,
  expectSame,
  folder,
  node,
  noise,
  pixel,
  program,
  SPIN,
  source,
} from './support/index.js';

const cwd = folder();
const [src, layer] = [noise(40, 30), noise(40, 30, { seed: 2 })];
const at = (path) => join(cwd, path);
const attempt = (line, options) => cli(line.split(' '), { cwd, ...options });

function run(line, options) {
  const result = attempt(line, options);
  expect(result.status, result.stderr).toBe(0);
  return result;
}

beforeAll(async () => {
  mkdirSync(at('photos'));
  await Promise.all(
    [
      ['a.png', src],
      ['b.png', layer],
      ['photos/one.png', src],
      ['photos/two.jpg', src],
    ].map(([path, image]) => writeImage(image, at(path))),
  );
});

test('run with named inputs, and each way to write a parameter', async () => {
  writeFileSync(at('params.json'), Buffer.from('\ufeff{\u00a0"opacity": 0.5,\r\n"mode": "screen" }', 'utf16le'));
  expect(run('run blend layer=b.png a.png --params params.json -p mode=Multiply -o out.png --threads 1').stderr).toBe(
    '',
  );
  expectSame(
    await readImage(at('out.png')),
    bundled('blend').createOutput(40, 30, { src, layer }, { mode: 1, opacity: 0.5 }).dst,
  );
  const { bytes } = run('run vignette - -p tint=#ff8000 -o -', { input: readFileSync(at('a.png')) });
  expectSame(
    await readImage(bytes),
    bundled('vignette').createOutput(40, 30, { src }, { tint: [1, 128 / 255, 0], size: [40, 30] }).dst,
  );
});

test('size, fit, pixel types and several outputs', async () => {
  run('run gaussian-blur a.png --fit -p radius=3 --output-pixel u16 -o grown.png');
  expect(await readImage(at('grown.png'))).toMatchObject({ width: 46, height: 36, data: expect.any(Uint16Array) });
  writeFileSync(at('two.pbk'), source('dst = pixel4(LEVEL); mask = 1.0;', 'output pixel1 mask;'));
  run('run two.pbk --size 2x1 -D LEVEL=0.2 -o two.png');
  expect([(await readImage(at('two.png'))).data[0], (await readImage(at('two-mask.png'))).data[0]]).toEqual([51, 255]);
});

test('one bad file is reported, and the others go on', () => {
  writeFileSync(at('photos/bad.png'), 'text');
  const { status, stdout, stderr } = attempt('run invert photos missing.png --output-dir done --json');
  expect([status, readdirSync(at('done')), JSON.parse(stdout).results.map(({ ok }) => ok)]).toEqual([
    1,
    ['one.png', 'two.jpg'],
    [false, true, true, false],
  ]);
  expect(stderr).toMatch(/bad\.png is not an image/);
  expect(stderr).toMatch(/missing\.png: no such file/);
});

test('an input is overwritten only when asked', async () => {
  await writeImage(src, at('mine.png'));
  expect(attempt('run invert mine.png -o ./mine.png')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('--overwrite'),
  });
  expect(attempt('run invert mine.png -d .').status).toBe(1);
  expectSame(await readImage(at('mine.png')), src);
  run('run invert mine.png -o mine.png --overwrite');
  expect((await readImage(at('mine.png'))).data[0]).toBe(255 - src.data[0]);
});

test.each([
  ['run sepai a.png -o x.png', /Did you mean "sepia"/],
  ['run sepia a.png -p intensty=1 -o x.png', /Did you mean "intensity"/],
  ['run twirl a.png -p center=1 -o x.png', /flat array of 2/],
  ['run sepia -o x.png', /needs an image/],
  ['run sepia a.png b.png -o x.png', /--output-dir/],
  ['run sepia a.png', /Say where/],
  ['run sepia a.png -o x.png --size 0x3', /1920x1080/],
  ['frobnicate', /unknown command/],
])('%s is wrong usage', (line, message) => {
  expect(attempt(line)).toMatchObject({ status: 2, stderr: expect.stringMatching(message) });
});

/** A module to load first, which changes `node:fs` for the command line. */
function withDisk(name, changes) {
  writeFileSync(
    at(name),
    `import fs from 'node:fs'; ${changes}; (await import('node:module')).syncBuiltinESMExports();`,
  );
  return ['--import', pathToFileURL(at(name)).href];
}

test('Ctrl-C leaves no file', async () => {
  const empty = folder();
  const stuck = withDisk('stuck.mjs', "fs.writeFile = () => { console.log('writing'); setInterval(() => {}, 1000); }");
  const child = background(process.execPath, [...stuck, cliPath, 'run', 'sample', '-o', join(empty, 'out.png')]);
  await child.until(/writing/);
  expect(readdirSync(empty)).toHaveLength(1);
  child.kill('SIGINT');
  expect([await once(child, 'exit'), readdirSync(empty)]).toEqual([[130, null], []]);
});

test('two results that a disk takes for one file are refused, and elsewhere both are written', () => {
  for (const name of ['Photo.png', 'photo.jpg']) run(`run sepia a.png -o cases/${name}`);
  const caseless = withDisk(
    'caseless.mjs',
    `const { existsSync, readdirSync } = fs;
    fs.existsSync = (path) => existsSync(path) || (/\\.pixelbend-/.test(path) &&
      readdirSync(path.replace(/[^/]+$/, '')).some((name) => path.toLowerCase().endsWith(name.toLowerCase())))`,
  );
  const batch = (flags, into) => node([...flags, cliPath, 'run', 'invert', at('cases'), '-f', 'png', '-d', at(into)]);
  expect(batch(caseless, 'folded')).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/photo.png would be written twice/),
  });
  if (process.platform === 'linux')
    expect([batch([], 'apart').status, readdirSync(at('apart'))]).toEqual([0, ['Photo.png', 'photo.png']]);
});

test('frames go to numbered files, or into one animation', async () => {
  run('run crossfade a.png b.png --frames 3 --sweep amount=0..1 -o frames/f%02d.png');
  expect(readdirSync(at('frames'))).toEqual(['f00.png', 'f01.png', 'f02.png']);
  expectSame(await readImage(at('frames/f02.png')), layer);
  for (const file of ['loop.gif', 'loop.webp']) {
    run(`run julia --size 32x20 --frames 4 --fps 10 --sweep c=-0.8,0.1..-0.6,0.4 -o ${file}`);
    expect(await sharp(at(file)).metadata()).toMatchObject({
      pages: 4,
      width: 32,
      height: 20,
      delay: [100, 100, 100, 100],
    });
  }
});

test('a clip goes between two ffmpeg processes with every frame', (context) => {
  const ffmpeg = (args, input) =>
    execFileSync(program(context, 'ffmpeg'), ['-v', 'error', ...args.split(' ')], { cwd, input, maxBuffer: 2 ** 28 });
  const RAW = '-f rawvideo -pix_fmt rgba';
  const clip = ffmpeg(`-f lavfi -i testsrc=size=162x90:rate=25:duration=2 ${RAW} -`);
  ffmpeg(`${RAW} -s 162x90 -i - -c:v ffv1 clip.mkv`, run('run invert --raw --size 162x90', { input: clip }).bytes);
  expect(ffmpeg(`-i clip.mkv ${RAW} -`).equals(clip.map((level, i) => (i % 4 < 3 ? 255 - level : level)))).toBe(true);
  expect(attempt('run invert --raw --size 160x90', { input: clip })).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('into a frame'),
  });
});

test('check, info, list and version', () => {
  writeFileSync(at('spin.pbk'), source(SPIN));
  run('check spin.pbk');
  const { status, stdout } = attempt('check --target flash --json spin.pbk sepia');
  expect([status, JSON.parse(stdout)]).toMatchObject([1, [{ ok: false, diagnostics: [{ line: 5 }] }, { ok: true }]]);
  expect(run('info blend').stdout).toMatch(/mode +int += 3 .*Multiply/);
  expect(JSON.parse(run('info sepia --json').stdout).parameters).toEqual(bundled('sepia').parameters);
  const kernels = JSON.parse(run('list --json').stdout);
  expect(kernels.length).toBeGreaterThan(24);
  expect(run(`check ${kernels.map(({ name }) => name).join(' ')}`).stderr).toBe('');
  expect(run('--version').stdout).toMatch(/^\d+\.\d+\.\d+/);
});

test('compile and disasm', () => {
  writeFileSync(at('red.pbk'), source('dst.r = 0.5;'));
  run('compile red.pbk');
  expect([existsSync(at('red.pbj')), pixel(compileKernel(run('disasm red.pbj').stdout))]).toEqual([
    true,
    [0.5, 0, 0, 0],
  ]);
});
