// Sepia and the box blur against sharp, and sepia against code written by hand.

import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { startThreadPool } from 'pixelbend';
import sharp from 'sharp';
import { blank, bundled, bundledSource, FRAME, picture, prepare } from '../cases.mjs';
import { assertAgrees, race } from '../measure.mjs';
import { SEPIA, sepia } from '../peers/javascript.mjs';

const { width, height } = FRAME;
const speed = (milliseconds) => (width * height) / milliseconds / 1000;

/** Whole async calls, copying and allocation included. */
export async function versusSharp() {
  const src = picture();
  const open = () => sharp(src.data, { raw: { width, height, channels: 4 } });
  const grey = [SEPIA.luma, SEPIA.luma, SEPIA.luma];
  const operations = [
    // Sharp has no offset in `recomb`, so both sides go without the tint.
    {
      name: 'sepia, recomb',
      kernel: bundled('sepia.pbk'),
      params: { intensity: 0 },
      theirs: () => open().recomb(grey),
    },
    {
      name: 'box blur, convolve',
      kernel: bundled('box-blur.pbk'),
      theirs: () => open().convolve({ width: 3, height: 3, kernel: Array(9).fill(1) }),
    },
  ];
  const rows = [];
  for (const threads of [1, 2]) {
    sharp.concurrency(threads);
    startThreadPool(threads);
    for (const { name, kernel, params, theirs } of operations) {
      const contenders = {
        ours: () => kernel.createOutputAsync(width, height, { src }, params, { edge: 'clamp' }),
        sharp: () => theirs().raw().toBuffer(),
      };
      assertAgrees(`sharp's ${name}`, await contenders.sharp(), (await contenders.ours()).dst.data);
      const time = await race(contenders, 1500);
      rows.push({
        operation: name,
        threads,
        'Mpx/s': speed(time.ours),
        'sharp Mpx/s': speed(time.sharp),
        ratio: time.sharp / time.ours,
      });
    }
  }
  startThreadPool();
  return rows;
}

/** Gives a function that runs it, and gives its best time. */
function buildIntrinsics(src, expected) {
  const path = (name) => fileURLToPath(new URL(name, import.meta.url));
  const [program, input, output] = ['intrinsics', 'input.raw', 'output.raw'].map((name) => path(`../.cache/${name}`));
  mkdirSync(path('../.cache'), { recursive: true });
  execFileSync('rustc', [
    '--edition=2024',
    '-Copt-level=3',
    '-Ctarget-cpu=native',
    path('../peers/intrinsics.rs'),
    '-o',
    program,
  ]);
  writeFileSync(input, src.data);
  const time = () => Number(execFileSync(program, [input, output]));
  time();
  assertAgrees('The sepia in intrinsics', readFileSync(output), expected);
  return time;
}

/** One thread, with the output allocated beforehand. */
export async function limits() {
  const { draw, input, output } = prepare({ name: 'sepia', source: bundledSource('sepia.pbk'), params: {} });
  const [byLoop, copy] = [blank(width, height), blank(width, height)];
  const time = await race({
    pixelbend: draw,
    'JavaScript loop': () => sepia(input.src, byLoop),
    'frame copy': () => copy.data.set(input.src.data),
  });
  assertAgrees('The JavaScript loop', byLoop.data, output.dst.data);
  if (process.arch === 'x64') {
    // It times itself in a process of its own, so the two take their turns here.
    const [intrinsics, times] = [buildIntrinsics(input.src, output.dst.data), []];
    while (times.length < 10) {
      times.push(intrinsics());
      time.pixelbend = Math.min(time.pixelbend, (await race({ draw }, 100)).draw);
    }
    time['SIMD intrinsics'] = Math.min(...times);
  }
  return Object.entries(time).map(([name, own]) => ({
    sepia: name,
    'Mpx/s': speed(own),
    'pixelbend over it': own / time.pixelbend,
  }));
}
