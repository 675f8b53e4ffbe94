import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import sharp from 'sharp';
import { forEachLimited } from '../batch/shot.js';
import type { Image } from '../core/types.js';
import { encodeAnimation } from '../io/encode.js';
import { addon } from '../native.js';
import { startThreadPool } from '../queue/default-pool.js';
import { openKernel } from './kernels.js';
import { formatOf, plan, type RunFlags, type Work } from './plan.js';
import { filterFrames } from './raw-frames.js';
import { localRenderer, type Renderer, remoteRenderer, save } from './renderers.js';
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
  const [{ outputs, format, quality }] = shots;
  for (const [name, path] of Object.entries(outputs)) {
    await save(
      path,
      await encodeAnimation(
        frames.map((frame) => frame[name] as Image),
        formatOf(path, format) as 'gif' | 'webp',
        fps,
        quality,
      ),
    );
  }
}

export async function run(name: string, images: string[], flags: RunFlags): Promise<void> {
  if (flags.queue === undefined && (flags.bands || flags.root))
    throw new UsageError('--bands and --root go with --queue');
  if (flags.duration) flags.frames = Math.max(1, Math.round(flags.duration * flags.fps));
  const opened = await openKernel(name, flags);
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
  await forEachLimited(works.entries(), works[0]?.isAnimation ? 1 : renderer.width, async ([index, work]) => {
    const [{ inputs = {}, outputs }] = work.shots;
    let own = 0;
    const onProgress = (fraction: number) => {
      [progress, own] = [progress + fraction - own, fraction];
      bar.show(progress / works.length, works.length > 1 ? `${finished} of ${works.length}` : '');
    };
    try {
      if (work.refusal) throw new Error(work.refusal);
      await (work.isAnimation
        ? animate(work, renderer, flags.fps, onProgress)
        : renderer.toFiles(work.shots[0], onProgress));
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
  });
  await renderer.close();
  bar.clear();
  if (flags.json)
    printJson({ ok: failed === 0, simd: addon.simdLevel(), results }, usesStdout ? process.stderr : process.stdout);
  else if (failed > 0 && works.length > 1) console.error(`pixelbend: ${failed} of ${works.length} failed`);
  process.exitCode = failed > 0 ? 1 : 0;
}
