// A write that fails or is cut off leaves the old file, no other file, and an exit code that says so.
import { execFileSync, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { lstatSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { bend, readImage, writeImage } from 'pixelbend/io';
import { describe, expect, test } from 'vitest';
import { background, cli, cliPath, folder, noise, program } from './support/index.js';

const film = (cwd, line) => execFileSync('ffmpeg', ['-v', 'error', '-f', 'lavfi', '-i', ...line.split(' ')], { cwd });

describe.skipIf(process.platform === 'win32')('on a system with pipes and signals', () => {
  /** Runs a line of the shell in which no file may grow past a few kilobytes. */
  const onFullDisk = (cwd, line) => {
    // Node gives its children the usual signals back, and ffmpeg must see the failed write and not die of one.
    const env = { ...process.env, FFMPEG_PATH: join(folder(), 'ffmpeg') };
    writeFileSync(env.FFMPEG_PATH, `#!/bin/sh\ntrap '' XFSZ; exec ffmpeg "$@"`, { mode: 0o755 });
    const script = `trap '' XFSZ; ulimit -f 8; exec "$0" "$1" ${line}`;
    return spawnSync('sh', ['-c', script, process.execPath, cliPath], { cwd, env });
  };

  test.for(['in.mp4', 'in.mkv', 'in.webm', 'in.png'])('a full disk leaves %s as it was', async (file, context) => {
    program(context, 'ffmpeg');
    const cwd = folder();
    if (file === 'in.png') await writeImage(noise(128, 96), join(cwd, file));
    else film(cwd, `testsrc2=s=128x96:r=25:d=2 ${file}`);
    const before = readFileSync(join(cwd, file));
    const { status, stderr } = onFullDisk(cwd, `run sepia ${file} -o ${file} --overwrite`);
    expect([status, String(stderr), readdirSync(cwd)]).toEqual([1, expect.stringContaining(file), [file]]);
    expect(readFileSync(join(cwd, file)).equals(before)).toBe(true);
  });

  test('a full disk behind standard output is an error', () => {
    expect(onFullDisk(folder(), 'run mandelbrot -o - >out.png').status).toBe(1);
  });

  test.for(['out.mkv', 'out.mp4', 'out.png'])('%s goes into a pipe', async (file, context) => {
    program(context, 'ffmpeg');
    const cwd = folder();
    execFileSync('mkfifo', [join(cwd, file)]);
    const length = file === 'out.png' ? [] : ['--frames', '3'];
    const child = background(process.execPath, [cliPath, 'run', 'clouds', '-s', '32x32', ...length, '-o', file], {
      cwd,
    });
    const [bytes, [status]] = await Promise.all([readFile(join(cwd, file)), once(child, 'exit')]);
    expect([status, lstatSync(join(cwd, file)).isFIFO(), bytes.length > 500]).toEqual([0, true, true]);
  });

  test('a link to a file that is not there yet stays a link', async () => {
    const cwd = folder();
    symlinkSync('real.png', join(cwd, 'link.png'));
    await writeImage(noise(2, 2), join(cwd, 'link.png'));
    expect([lstatSync(join(cwd, 'link.png')).isSymbolicLink(), readdirSync(cwd)]).toEqual([
      true,
      ['link.png', 'real.png'],
    ]);
  });

  test.for(['SIGHUP', 'SIGQUIT', 'SIGUSR2', 'SIGALRM', 'SIGXCPU'])('%s leaves no file', async (signal, context) => {
    program(context, 'ffmpeg');
    const cwd = folder();
    const line = `ulimit -c 0; exec "$0" "$1" run clouds --size 64x48 --duration 3000 -o out.mp4`;
    const child = background('sh', ['-c', line, process.execPath, cliPath], { cwd });
    await expect.poll(() => readdirSync(cwd), { timeout: 30_000 }).toHaveLength(1);
    child.kill(signal);
    expect([await once(child, 'exit'), readdirSync(cwd)]).toEqual([[null, signal], []]);
  });

  test("nor does a signal that ends a program of the user's", async () => {
    const cwd = folder();
    const code = `import { replaceAtomically } from './dist/io/atomic.js';
      await replaceAtomically(process.argv[1], () => new Promise(() => setInterval(() => console.log('writing'), 10)));`;
    const child = background(process.execPath, ['--input-type=module', '-e', code, join(cwd, 'out')]);
    await child.until(/writing/);
    child.kill('SIGINT');
    expect([await once(child, 'exit'), readdirSync(cwd)]).toEqual([[null, 'SIGINT'], []]);
  });
});

test.for(['out.mp4', 'out.gif', 'out-%03d.png'])(
  'a film that is cut short is reported on its way to %s',
  (out, context) => {
    program(context, 'ffmpeg');
    const cwd = folder();
    film(cwd, 'testsrc2=s=64x48:r=25:d=2 -g 10 -live 1 whole.mkv');
    const whole = readFileSync(join(cwd, 'whole.mkv'));
    writeFileSync(join(cwd, 'cut.mkv'), whole.subarray(0, whole.length * 0.6));
    expect(cli(['run', 'sepia', 'cut.mkv', '-o', out], { cwd }).stderr).toContain('cut.mkv');
  },
);

describe('a 16-bit picture keeps its colours', () => {
  const skin = [180, 120, 90];
  const deep = { width: 1, height: 1, data: Uint16Array.from([...skin, 255], (level) => 257 * level) };
  const levelsOf = async (file) => {
    const { data } = await readImage(file);
    return [
      data.BYTES_PER_ELEMENT,
      ...skin.map((_, i) => Math.round(data[i] / (data.BYTES_PER_ELEMENT > 1 ? 257 : 1))),
    ];
  };

  test.for(['png', 'tiff'])('with keepMetadata in %s', async (format) => {
    const file = await bend(await bend(deep).toBuffer()).toBuffer({ format, keepMetadata: true });
    expect(await levelsOf(file)).toEqual([2, ...skin]);
  });

  test('through toSharp', async () => {
    const start = () => bend(deep).toSharp();
    expect([...(await (await start()).raw().toBuffer())]).toEqual([...skin, 255]);
    expect((await (await start()).raw({ depth: 'ushort' }).toBuffer()).readUInt16LE()).toBe(257 * skin[0]);
    expect((await (await start()).clone().raw().toBuffer()).readUInt16LE()).toBe(257 * skin[0]);
    expect(await levelsOf(await (await start()).png().toBuffer())).toEqual([2, ...skin]);
    expect(await levelsOf(await (await start()).withMetadata().png().toBuffer())).toEqual([2, ...skin]);
    expect(await levelsOf(await (await start()).withMetadata().webp({ lossless: true }).toBuffer())).toEqual([
      1,
      ...skin,
    ]);
  });
});
