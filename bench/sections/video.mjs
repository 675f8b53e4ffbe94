// Processor time and memory for sepia over a film, ffmpeg's own included. It needs ffmpeg, and Linux for the figures.

import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { skipped } from '../measure.mjs';

const CLI = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));
const MIXER = 'colorchannelmixer=.393:.769:.189:0:.349:.686:.168:0:.272:.534:.131';

/** Seconds that the ended children of this process have had, and theirs. */
function childSeconds() {
  const [user, system] = readFileSync('/proc/self/stat', 'latin1').split(') ')[1].split(' ').slice(13, 15);
  return (Number(user) + Number(system)) / 100;
}

async function measure(command, args, cwd) {
  const [before, child] = [childSeconds(), spawn(command, args, { cwd, stdio: ['ignore', 'ignore', 'inherit'] })];
  let peak = 0;
  const timer = setInterval(() => {
    peak = Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${child.pid}/status`, 'latin1'))?.[1] ?? peak);
  }, 50);
  const [code] = await once(child, 'exit').finally(() => clearInterval(timer));
  if (code !== 0) throw new Error(`${command} failed`);
  return { seconds: childSeconds() - before, megabytes: peak / 1024 };
}

export async function video() {
  if (spawnSync('ffmpeg', ['-version']).error || !existsSync('/proc/self/stat'))
    return skipped('it needs ffmpeg, and Linux');
  const [cwd, rows] = [mkdtempSync(join(tmpdir(), 'pixelbend-')), []];
  const words = (line) => `-v error -y ${line}`.split(' ');
  for (const frames of [90, 360]) {
    execFileSync('ffmpeg', words(`-f lavfi -i testsrc2=1920x1080:r=30 -frames:v ${frames} -preset veryfast in.mp4`), {
      cwd,
    });
    const ours = await measure(process.execPath, [CLI, ...'run sepia in.mp4 -q -o out.mp4'.split(' ')], cwd);
    const theirs = await measure('ffmpeg', words(`-i in.mp4 -vf ${MIXER} -pix_fmt yuv420p out.mp4`), cwd);
    rows.push({
      frames,
      'pixelbend s': ours.seconds,
      'ffmpeg s': theirs.seconds,
      ratio: ours.seconds / theirs.seconds,
      'peak MB in Node': ours.megabytes,
    });
  }
  rmSync(cwd, { recursive: true });
  return rows;
}
