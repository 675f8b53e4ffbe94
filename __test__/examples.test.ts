import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { readImage, writeImage } from 'pixelbend/io';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { background, bundled, expectSame, folder, node, noise, program, root } from './support/index.js';

const src = noise(64, 64);
const toned = bundled('sepia').createOutput(64, 64, { src }, { intensity: 0.2 }).dst;

function example(name, ...args) {
  const { status, stdout, stderr } = node([`examples/${name}.mjs`, ...args]);
  expect(status, stderr).toBe(0);
  return stdout.trim().split('\n');
}

test('filter-photos', async () => {
  const [from, to] = [folder(), folder()];
  await writeImage(src, join(from, 'a.tiff'));
  expect(example('filter-photos', to, join(from, 'a.tiff')).at(-1)).toMatch(/to 63$/);
  expectSame(await readImage(join(to, 'a.png')), toned);
});

test('slideshow', async () => {
  const [a, b, show] = ['a.png', 'b.png', 'show.webp'].map((name) => join(folder(), name));
  await Promise.all([writeImage(noise(8, 8), a), writeImage(noise(8, 8, { seed: 2 }), b)]);
  example('slideshow', show, a, b);
  expect((await sharp(show).metadata()).pages).toBeGreaterThan(35);
});

test('service', async () => {
  const [, port] = await background(process.execPath, ['examples/service.mjs', '0']).until(/Port (\d+)/);
  const post = (body) => fetch(`http://127.0.0.1:${port}/?intensity=0.3`, { method: 'POST', body });
  const reply = await post(
    await sharp(src.data, { raw: { width: 64, height: 64, channels: 4 } })
      .jpeg()
      .toBuffer(),
  );
  expect(await sharp(await reply.arrayBuffer()).metadata()).toMatchObject({ format: 'webp', width: 800 });
  expect((await post('no photo')).status).toBe(400);
  expect(readFileSync(join(root, 'examples/service.mjs'), 'utf8').split('\n').length).toBeLessThanOrEqual(25);
});

test('sha1-files', () => {
  const files = Array(5).fill(['LICENSE', 'package.json']).flat();
  expect(example('sha1-files', ...files)).toEqual(
    files.map(
      (file) =>
        `${createHash('sha1')
          .update(readFileSync(join(root, file)))
          .digest('hex')}  ${file}`,
    ),
  );
});

test('multiply-lists', () => {
  expect(example('multiply-lists', '1,2,-300', '4,0.5,6')).toEqual(['4,1,-1800']);
});

test('mix-tracks', () => {
  const path = join(folder(), 'mix.wav');
  example('mix-tracks', path);
  const [wav, frame] = [readFileSync(path), 12_345];
  const right = [110, 165, 220, 277, 330, 415].reduce(
    (sum, hertz, track) => sum + (track / 20) * Math.sin((2 * Math.PI * hertz * frame) / 44_100),
    0,
  );
  expect([wav.toString('latin1', 8, 12), wav.readUInt32LE(40), wav.readFloatLE(48 + 8 * frame)]).toEqual([
    'WAVE',
    wav.length - 44,
    expect.closeTo(right, 5),
  ]);
});

test('people, on a real MariaDB', async (context) => {
  const [server, install, data] = [program(context, 'mariadbd'), program(context, 'mariadb-install-db'), folder()];
  const [socketPath, common] = [
    join(data, 'socket'),
    ['--no-defaults', `--datadir=${data}/data`, `--user=${userInfo().username}`],
  ];
  execFileSync(install, [...common, '--auth-root-authentication-method=normal'], { stdio: 'ignore' });
  await background(server, [...common, `--socket=${socketPath}`, '--skip-networking']).until(/ready for connections/);
  const people = ["O'Neill; DROP TABLE person:40", ...Array.from({ length: 250 }, (_, i) => `Person ${i}:${i}`)];
  const listed = example('people/main', JSON.stringify({ socketPath, user: 'root', database: 'test' }), ...people);
  expect(listed.sort()).toEqual(people.map((entry) => entry.replace(':', ', ')).sort());
});

test("Electron's handler, through require and structuredClone", async () => {
  const { filterImage } = createRequire(import.meta.url)('../examples/electron/filter.cjs');
  const invoke = async (...args) => structuredClone(await filterImage({}, ...structuredClone(args)));
  const [overtaken, latest] = await Promise.all([invoke(src, { intensity: '1' }), invoke(src, { intensity: '0.2' })]);
  expect(overtaken).toBeNull();
  expectSame(latest, toned);
});
