import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import sharp from 'sharp';
import { startThreadPool } from '../index.js';
import { addon, chainOf, forEachLimited } from '../internals.js';
import { type Opened, openKernel } from './kernels.js';
import { plan } from './plan.js';
import { filterFrames } from './raw-frames.js';
import { localRenderer, remoteRenderer } from './renderers.js';
import { type RunFlags, samplingOf, settingsOf, timingOf } from './settings.js';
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

/** The kernel, joined to those of `--then`. */
async function openChain(name: string, flags: RunFlags): Promise<Opened> {
  const { further = [], input = [], edge, alpha } = flags;
  const [first, ...rest] = await Promise.all(
    [name, ...further].map((name, link) => openKernel(name, link === 0 ? flags : { ...flags, vertex: undefined })),
  );
  if (rest.length === 0) return first as Opened;
  const links = [first as Opened, ...rest].map(({ kernel }, index) => {
    const taken = input.filter(({ link }) => link === index).map(({ text }) => text.replace(/=.*/s, ''));
    return { kernel, edge, alpha, taken, ...usage(() => samplingOf(flags, index)) };
  });
  return { ...(first as Opened), kernel: usage(() => chainOf(links)) };
}

export async function run(name: string, images: string[], flags: RunFlags): Promise<void> {
  if (flags.queue === undefined && (flags.bands || flags.root))
    throw new UsageError('--bands and --root go with --queue');
  const { kernel, path } = await openChain(name, flags);
  if (flags.threads) startThreadPool(flags.threads);
  if (flags.raw) return filterFrames(kernel, images, flags);
  const works = usage(() => plan(kernel, path, images, flags));
  const settings = usage(() => settingsOf(kernel, flags));
  const usesStdout = works.some(({ targets }) => Object.values(targets).some(({ path }) => path === '-'));

  sharp.cache(false);
  const renderer =
    flags.queue === undefined
      ? localRenderer(kernel, settings, works, flags)
      : await remoteRenderer(kernel, settings, flags);
  const bar = new ProgressBar(!flags.quiet);
  const collect = works.length > 1 ? collector() : undefined;
  const results: object[][] = [];
  const areStills = !timingOf(flags) && !works.some(({ isFilm }) => isFilm);
  let progress = 0;
  let finished = 0;
  let failed = 0;
  await forEachLimited(works.entries(), areStills ? renderer.width : 1, async ([index, work]) => {
    const { inputs, files, refusal } = work;
    let own = 0;
    const onProgress = (fraction: number) => {
      progress += fraction - own;
      own = fraction;
      bar.show(progress / works.length, works.length > 1 ? `${finished} of ${works.length}` : '');
    };
    try {
      if (refusal) throw new Error(refusal);
      await renderer.render(work, onProgress);
      results[index] = files.map((outputs) => ({ ok: true, inputs, outputs }));
    } catch (error) {
      const [source = ''] = works.length > 1 ? Object.values(inputs).slice(-1) : [];
      results[index] = files.map((outputs) => ({ ok: false, inputs, outputs, error: errorJson(error) }));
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
    printJson(
      { ok: failed === 0, simd: addon.simdLevel(), results: results.flat() },
      usesStdout ? process.stderr : process.stdout,
    );
  else if (failed > 0 && works.length > 1) console.error(`pixelbend: ${failed} of ${works.length} failed`);
  process.exitCode = failed > 0 ? 1 : 0;
}
