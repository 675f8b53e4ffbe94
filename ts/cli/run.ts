import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import sharp from 'sharp';
import { encodingOf } from '../batch/files.js';
import { forEachLimited } from '../batch/shot.js';
import type { Image } from '../core/types.js';
import { encode } from '../io/encode.js';
import { chainOf } from '../kernel/chain.js';
import type { Clip } from '../kernel/clips.js';
import { addon } from '../native.js';
import { startThreadPool } from '../queue/default-pool.js';
import { runFilm } from './film.js';
import { type Opened, openKernel } from './kernels.js';
import { plan, type Work } from './plan.js';
import { filterFrames } from './raw-frames.js';
import { localRenderer, type Renderer, remoteRenderer } from './renderers.js';
import { DEFAULT_FPS, type RunFlags } from './settings.js';
import { save } from './storage.js';
import { errorJson, explain, ProgressBar, printJson, UsageError, usage } from './terminal.js';

/** Pictures that are done with are collected once they come to this many bytes. */
const GARBAGE_BYTES = 32 << 20;

/** Left to itself, V8 lets many decoded pictures pile up before it looks at them. */
function collector(): () => void {
  setFlagsFromString('--expose-gc');
  const collect = runInNewContext('gc') as () => void;
  let settled = 0;
  return () => {
    if (process.memoryUsage().external < settled + GARBAGE_BYTES) return;
    collect();
    settled = Math.min(settled || Number.POSITIVE_INFINITY, process.memoryUsage().external);
  };
}

async function animate(
  { shots }: Work,
  renderer: Renderer,
  fps: number,
  onProgress: (fraction: number) => void,
): Promise<void> {
  const frames: Record<string, Image>[] = [];
  let done = 0;
  await forEachLimited(shots.entries(), renderer.width, async ([index, shot]) => {
    frames[index] = await renderer.toMemory(shot);
    onProgress(++done / shots.length);
  });
  const delays = shots.map(() => Math.round(1000 / fps));
  for (const [name, path] of Object.entries(shots[0].outputs)) {
    const clip = { frames: frames.map((frame) => frame[name]) as Clip['frames'], delays };
    await save(path, await encode(clip, encodingOf(shots[0], path)));
  }
}

/** The kernel, joined to those of `--then`. */
async function openChain(name: string, flags: RunFlags): Promise<Opened> {
  const { further = [], input = [], edge, alpha } = flags;
  const [first, ...rest] = await Promise.all([name, ...further].map((name) => openKernel(name, flags)));
  if (rest.length === 0) return first as Opened;
  const links = [first as Opened, ...rest].map(({ kernel }, index) => {
    const taken = input.filter(({ link }) => link === index).map(({ text }) => text.replace(/=.*/s, ''));
    return { kernel, edge, alpha, taken };
  });
  return { ...(first as Opened), kernel: usage(() => chainOf(links)) };
}

export async function run(name: string, images: string[], flags: RunFlags): Promise<void> {
  if (flags.queue === undefined && (flags.bands || flags.root))
    throw new UsageError('--bands and --root go with --queue');
  const opened = await openChain(name, flags);
  if (flags.threads) startThreadPool(flags.threads);
  if (flags.raw) return filterFrames(opened.kernel, images, flags);
  const works = usage(() => plan(opened.kernel, opened.path, images, flags));
  const usesStdout = works.some(({ shots }) => Object.values(shots[0].outputs).includes('-'));
  if (usesStdout && process.stdout.isTTY)
    throw new UsageError('Standard output is a terminal. Pipe the picture somewhere, or name a file');

  sharp.cache(false);
  const renderer =
    flags.queue === undefined ? localRenderer(opened, works, flags) : await remoteRenderer(opened, flags);
  const [bar, collect] = [new ProgressBar(!flags.quiet), works.length > 1 ? collector() : undefined];
  const results: object[] = [];
  let [progress, finished, failed] = [0, 0, 0];
  await forEachLimited(
    works.entries(),
    works.every(({ kind }) => kind === 'picture') ? renderer.width : 1,
    async ([index, work]) => {
      const [{ inputs = {}, outputs }] = work.shots;
      let own = 0;
      const onProgress = (fraction: number) => {
        [progress, own] = [progress + fraction - own, fraction];
        bar.show(progress / works.length, works.length > 1 ? `${finished} of ${works.length}` : '');
      };
      try {
        if (work.refusal) throw new Error(work.refusal);
        if (work.kind === 'film') await runFilm(opened.kernel, work.shots[0], flags, onProgress);
        else if (work.kind === 'animation') await animate(work, renderer, flags.fps ?? DEFAULT_FPS, onProgress);
        else await renderer.toFiles(work.shots[0], onProgress);
        results[index] = { ok: true, inputs, outputs };
      } catch (error) {
        const [source = ''] = works.length > 1 ? Object.values(inputs).slice(-1) : [];
        results[index] = { ok: false, inputs, outputs, error: errorJson(error) };
        failed++;
        bar.clear();
        console.error(`pixelbend: ${explain(error).includes(source) ? '' : `${explain(source)}: `}${explain(error)}`);
      }
      finished++;
      onProgress(1);
      collect?.();
    },
  );
  await renderer.close();
  bar.clear();
  if (flags.json)
    printJson({ ok: failed === 0, simd: addon.simdLevel(), results }, usesStdout ? process.stderr : process.stdout);
  else if (failed > 0 && works.length > 1) console.error(`pixelbend: ${failed} of ${works.length} failed`);
  process.exitCode = failed > 0 ? 1 : 0;
}
