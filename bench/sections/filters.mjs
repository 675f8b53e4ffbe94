// Whole calls, against sharp and against the bare loop, and sepia against code written by hand.

import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { startThreadPool, WorkQueue } from 'pixelbend';
import sharp from 'sharp';
import { blank, bundled, bundledSource, FRAME, picture, prepare } from '../cases.mjs';
import { assertAgrees, race, withMeans } from '../measure.mjs';
import { SEPIA, sepia } from '../peers/javascript.mjs';

const { width, height } = FRAME;
const speed = (milliseconds) => (width * height) / milliseconds / 1000;

/** Whole async calls on one thread, copying and allocation included. */
export async function versusSharp() {
  const rows = { blurs: [], others: [] };
  sharp.concurrency(1);
  startThreadPool(1);
  for (const channels of [3, 4]) {
    const src = bundled('invert.pbk').createOutput(
      width,
      height,
      { src: picture(width, height, 1) },
      {},
      { channels },
    ).dst;
    const operations = [
      ...[2, 8, 25].map((sigma) => [`blur ${sigma}`, 'blur.pbg', { sigma }, (image) => image.blur(sigma)]),
      // Sharp has no offset in `recomb`, so both sides go without the tint.
      ['sepia, recomb', 'sepia.pbk', { intensity: 0 }, (image) => image.recomb(Array(3).fill(SEPIA.luma))],
      [
        'box blur, convolve',
        'box-blur.pbk',
        {},
        (image) => image.convolve({ width: 3, height: 3, kernel: Array(9).fill(1) }),
      ],
    ];
    for (const [name, file, params, theirs] of operations) {
      const kernel = bundled(file);
      const contenders = {
        ours: () => kernel.render(src, params, { channels }),
        sharp: () =>
          theirs(sharp(src.data, { raw: { width, height, channels } }))
            .raw()
            .toBuffer(),
      };
      // Sharp cuts its Gaussian short.
      const tolerance = params.sigma ? 12 : 2;
      assertAgrees(`sharp's ${name}`, await contenders.sharp(), (await contenders.ours()).data, {
        tolerance,
        share: 0.03,
      });
      const time = await race(contenders, 600);
      const row = {
        operation: `${name}, ${channels === 3 ? 'RGB' : 'RGBA'}`,
        ms: time.ours,
        'sharp ms': time.sharp,
        ratio: time.sharp / time.ours,
      };
      rows[params.sigma ? 'blurs' : 'others'].push(row);
    }
  }
  startThreadPool();
  return [...withMeans(rows.blurs, ['ratio']), ...rows.others];
}

/** What a call adds to the loop, for sepia. */
export async function calls() {
  const entry = { source: bundledSource('sepia.pbk'), params: {} };
  const [large, small] = [prepare(entry), prepare(entry, { width: 64, height: 64 })];
  const queues = [1, 2].map((threads) => new WorkQueue({}, { threads }));
  const [one, two] = queues.map((queue) => () => queue.push(large.kernel.createOutput, [width, height, large.input]));
  const repeats = Math.round((width * height) / 64 ** 2);
  const time = await race(
    {
      '1080p, in place': large.draw,
      '64 x 64, in place': () => {
        for (let i = 0; i < repeats; i++) small.draw();
      },
      '1080p, async on one thread': one,
      '1080p, async on two threads': two,
    },
    3000,
  );
  await Promise.all(queues.map((queue) => queue.deinitAsync()));
  return Object.entries(time).map(([name, own]) => ({ sepia: name, 'Mpx/s': speed(own) }));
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
