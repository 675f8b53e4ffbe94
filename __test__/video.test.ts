// Films, through a real ffmpeg.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { copyFileSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { beforeEach, expect, test } from 'vitest';
import { background, cli, cliPath, folder, program } from './support/index.js';

let cwd = '';
const run = (line, options) => cli(['run', ...line.split(' ')], { cwd, ...options });
const ffmpeg = (line) => execFileSync('ffmpeg', ['-v', 'error', ...line.split(' ')], { cwd, maxBuffer: 2 ** 28 });
const streams = (file) =>
  JSON.parse(execFileSync('ffprobe', ['-v', 'error', '-show_streams', '-of', 'json', `./${file}`], { cwd })).streams;
const plain = (colour, file, seconds = 1) =>
  ffmpeg(`-f lavfi -i color=${colour}:64x48:r=10:d=${seconds} -pix_fmt yuv420p ${file}`);
/** Red, green and blue of each frame, as a player shows it. */
const colours = (file) => {
  const bytes = ffmpeg(`-i ${file} -vf format=rgb24,crop=1:1 -f rawvideo -`);
  return Array.from({ length: bytes.length / 3 }, (_, i) => [...bytes.subarray(3 * i, 3 * i + 3)]);
};
const near = (levels) => levels.map((level) => expect.closeTo(level, -1));

beforeEach((context) => {
  program(context, 'ffmpeg');
  cwd = folder();
});

test('rate, length, sound, rotation and colour matrix survive', () => {
  const tags = '-colorspace bt709 -color_primaries bt709 -color_trc bt709';
  ffmpeg(
    `-f lavfi -i color=0xd04020:64x48:r=30000/1001:d=1,format=rgb24 -f lavfi -i sine=d=1 -vf scale=out_color_matrix=bt709 -pix_fmt yuv420p ${tags} flat.mp4`,
  );
  // The matrix of the track's header, turned a quarter.
  const bytes = readFileSync(join(cwd, 'flat.mp4'));
  [0, 1, 0, -1, 0].forEach((cell, i) => void bytes.writeInt32BE(cell << 16, bytes.indexOf('tkhd') + 44 + 4 * i));
  writeFileSync(join(cwd, 'in.mp4'), bytes);
  expect(run('invert in.mp4 -o out.mp4')).toMatchObject({ status: 0, stderr: '' });
  const [video, audio] = streams('in.mp4');
  expect(streams('out.mp4')).toMatchObject([
    {
      codec_name: 'h264',
      pix_fmt: 'yuv420p',
      width: 48,
      height: 64,
      r_frame_rate: '30000/1001',
      nb_frames: video.nb_frames,
      color_space: 'bt709',
      color_transfer: 'bt709',
    },
    { codec_name: 'aac', nb_frames: audio.nb_frames },
  ]);
  expect(colours('out.mp4')[5]).toEqual(near([47, 191, 223]));
});

test('two films feed a transition, and the shorter holds its last frame', () => {
  plain('red', 'a.mp4');
  plain('blue', 'b.mkv', 0.3);
  expect(run('iris a.mp4 b.mkv -o out.webm').stderr).toBe('');
  const shown = colours('out.webm');
  expect([shown.length, shown[0], shown[9]]).toEqual([10, near([254, 0, 0]), near([0, 0, 254])]);
});

test('a generator of odd size becomes a film, and a film a GIF or numbered files', async () => {
  expect(run('clouds -s 33x21 --duration 0.4 --fps 30 -o sky.mp4').stderr).toBe('');
  expect(streams('sky.mp4')).toMatchObject([{ width: 34, height: 22, nb_frames: '12' }]);
  run('invert sky.mp4 --resize 16x -o sky.gif');
  run('invert sky.mp4 --frames 2 -o frames/%d.png');
  const { delay, width } = await sharp(join(cwd, 'sky.gif')).metadata();
  expect([width, delay.reduce((a, b) => a + b), readdirSync(join(cwd, 'frames'))]).toEqual([
    16,
    400,
    ['0.png', '1.png'],
  ]);
});

test.skipIf(process.platform === 'win32')('a name is never an option or a protocol', () => {
  plain('red', 'a.mp4');
  for (const name of ['-version.mp4', 'concat:a.mp4']) copyFileSync(join(cwd, 'a.mp4'), join(cwd, name));
  expect([
    run('-o pipe:1.mp4 invert -- -version.mp4').status,
    run('invert concat:a.mp4 --output=-y.mp4').status,
  ]).toEqual([0, 0]);
  expect(['pipe:1.mp4', '-y.mp4'].map((file) => streams(file)[0].nb_frames)).toEqual(['10', '10']);
});

test('a missing ffmpeg and a bad film are clear errors that leave no file', () => {
  ffmpeg('-f lavfi -i testsrc2=320x240:d=2 -movflags +faststart a.mp4');
  const whole = readFileSync(join(cwd, 'a.mp4'));
  writeFileSync(join(cwd, 'cut.mp4'), whole.subarray(0, whole.length / 2));
  writeFileSync(join(cwd, 'text.mp4'), 'no film');
  expect([
    run('invert a.mp4 -o out.mp4', { env: { PATH: cwd } }),
    run('invert cut.mp4 -o out.mp4'),
    run('invert text.mp4 -o out.mp4'),
  ]).toMatchObject(
    [/none on the PATH/, /cut\.mp4 is damaged/, /could not read text\.mp4: .*Invalid data/].map((cause) => ({
      status: 1,
      stderr: expect.stringMatching(cause),
    })),
  );
  expect(readdirSync(cwd)).toEqual(['a.mp4', 'cut.mp4', 'text.mp4']);
});

test.skipIf(process.platform === 'win32')('Ctrl-C leaves no file', async () => {
  const child = background(
    process.execPath,
    [cliPath, ...'run clouds -s 64x64 --frames 1000000 -o out.mp4'.split(' ')],
    { cwd },
  );
  await expect
    .poll(() => readdirSync(cwd).some((file) => readFileSync(join(cwd, file)).length > 0), { timeout: 60_000 })
    .toBe(true);
  child.kill('SIGINT');
  expect([(await once(child, 'exit'))[0], readdirSync(cwd)]).toEqual([130, []]);
});
