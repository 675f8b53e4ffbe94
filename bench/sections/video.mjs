// Processor time and memory for films, ffmpeg's own included. It needs ffmpeg, and Linux for the figures.

import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { skipped } from '../measure.mjs';

const CLI = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));
const MIXER = 'colorchannelmixer=.393:.769:.189:0:.349:.686:.168:0:.272:.534:.131';
const ROUNDS = 3;

/** An ffmpeg that throws away the frames which it is given to encode, and an ffprobe that finds them all the same. */
const WITHOUT_ENCODER = {
  ffmpeg:
    '#!/bin/sh\ncase "$*" in *pipe:0*) exec ffmpeg -v error -f rawvideo -s 1920x1080 -i - -f null -;; esac\nexec ffmpeg "$@"',
  ffprobe: `#!/bin/sh\ncase "$*" in *count_packets*) exec echo '{"streams":[{"nb_read_packets":1e9}]}';; esac\nexec ffprobe "$@"`,
};

const words = (line) => `-v error -y ${line}`.split(' ');

/** Seconds that the ended children of this process have had, and theirs. */
function childSeconds() {
  const [user, system] = readFileSync('/proc/self/stat', 'latin1').split(') ')[1].split(' ').slice(13, 15);
  return (Number(user) + Number(system)) / 100;
}

/** The kilobytes of a process and of all that it has started. */
function kilobytesOf(pid) {
  try {
    const own = Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'latin1'))?.[1] ?? 0);
    const children = readFileSync(`/proc/${pid}/task/${pid}/children`, 'latin1').split(' ').filter(Boolean);
    return { own, all: children.reduce((sum, child) => sum + kilobytesOf(child).all, own) };
  } catch {
    return { own: 0, all: 0 };
  }
}

async function measure(command, args, options) {
  const before = childSeconds();
  const child = spawn(command, args, { ...options, stdio: ['ignore', 'ignore', 'inherit'] });
  const peak = { own: 0, all: 0 };
  const timer = setInterval(() => {
    const { own, all } = kilobytesOf(child.pid);
    Object.assign(peak, { own: Math.max(peak.own, own / 1024), all: Math.max(peak.all, all / 1024) });
  }, 50);
  const [code] = await once(child, 'exit').finally(() => clearInterval(timer));
  if (code !== 0) throw new Error(`${command} failed`);
  return { seconds: childSeconds() - before, ...peak };
}

const pixelbend = (line, options) => measure(process.execPath, [CLI, ...line.split(' '), '-q'], options);

/** Runs `work` in a folder that has `in.mp4` of each length in seconds as `in-<length>.mp4`. */
async function withFilms(size, lengths, work) {
  if (spawnSync('ffmpeg', ['-version']).error || !existsSync('/proc/self/stat'))
    return skipped('it needs ffmpeg, and Linux');
  const cwd = mkdtempSync(join(tmpdir(), 'pixelbend-'));
  const tags =
    '-vf format=rgb24,scale=out_color_matrix=bt709,format=yuv420p -colorspace bt709 -color_primaries bt709 -color_trc bt709';
  for (const length of lengths) {
    const line = `-f lavfi -i testsrc2=${size}:r=30:d=${length} -preset veryfast ${tags} in-${length}.mp4`;
    execFileSync('ffmpeg', words(line), { cwd });
  }
  return work(cwd).finally(() => rmSync(cwd, { recursive: true }));
}

export function video() {
  return withFilms('1920x1080', [4], async (cwd) => {
    for (const [name, script] of Object.entries(WITHOUT_ENCODER))
      writeFileSync(join(cwd, name), script, { mode: 0o755 });
    const bare = { ...process.env, FFMPEG_PATH: join(cwd, 'ffmpeg') };
    const joining = (transition) =>
      `join in-4.mp4 in-4.mp4 in-4.mp4 --transition ${transition} --transition-duration 1 -o out.mp4`;
    const xfade = (name) =>
      `${'-i in-4.mp4 '.repeat(3)}-filter_complex [0][1]xfade=${name}:1:3[a];[a][2]xfade=${name}:1:6,format=yuv420p`;
    const jobs = [
      {
        job: 'sepia',
        ours: 'run sepia in-4.mp4 -o out.mp4',
        theirs: `-i in-4.mp4 -vf ${MIXER} -pix_fmt yuv420p out.mp4`,
      },
      { job: 'join, fade', ours: joining('fade'), theirs: `${xfade('fade')} out.mp4` },
      { job: 'join, iris', ours: joining('iris'), theirs: `${xfade('circleopen')} out.mp4` },
      { job: 'join, fade, no encoder', ours: joining('fade'), theirs: `${xfade('fade')} -f null -`, env: bare },
      { job: 'join, iris, no encoder', ours: joining('iris'), theirs: `${xfade('circleopen')} -f null -`, env: bare },
    ];
    const rows = [];
    for (const { job, ours, theirs, env } of jobs) {
      const best = { ours: Infinity, theirs: Infinity };
      for (let round = 0; round < ROUNDS; round++) {
        best.ours = Math.min(best.ours, (await pixelbend(ours, { cwd, env })).seconds);
        best.theirs = Math.min(best.theirs, (await measure('ffmpeg', words(theirs), { cwd })).seconds);
      }
      rows.push({ job, 'pixelbend s': best.ours, 'ffmpeg s': best.theirs, ratio: best.ours / best.theirs });
    }
    return rows;
  });
}

export function videoMemory() {
  return withFilms('1280x720', [2, 20], async (cwd) => {
    const rows = [];
    for (const { clips, length } of [
      { clips: 3, length: 2 },
      { clips: 3, length: 20 },
      { clips: 100, length: 2 },
    ]) {
      const { own, all } = await pixelbend(`join ${`in-${length}.mp4 `.repeat(clips)}--transition fade -o out.mp4`, {
        cwd,
      });
      // The worse of the two.
      const ratio = Math.max(
        own / (rows[0]?.['peak MB in Node'] ?? own),
        all / (rows[0]?.['peak MB with ffmpeg'] ?? all),
      );
      rows.push({ clips, 'seconds each': length, 'peak MB in Node': own, 'peak MB with ffmpeg': all, ratio });
    }
    return rows;
  });
}
