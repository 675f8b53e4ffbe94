// `run` with a film among its inputs, or as its output.
import sharp from 'sharp';
import { encodingOf, readInputs } from '../batch/files.js';
import { render, renderCallOf, type Shot } from '../batch/shot.js';
import type { Image, Kernel, Texture } from '../index.js';
import { replaceAtomically } from '../io/atomic.js';
import { checkBackground, encode, holdsAnimation, still } from '../io/encode.js';
import { PersistentBuffers } from '../kernel/buffers.js';
import { animationAmong, type Clip, framesAt, lengthOf } from '../kernel/clips.js';
import { Program } from '../kernel/program.js';
import type { RenderCall } from '../kernel/render.js';
import { FilmReader, fpsOf, measure, type Track } from '../video/reader.js';
import { containerOf, FilmWriter, isFilm } from '../video/writer.js';
import { hasNumberPattern, numbered } from './file-names.js';
import { DEFAULT_FPS, type RunFlags, settingsOf } from './settings.js';
import { readInput, save } from './storage.js';
import { warn } from './terminal.js';

/** Calls `draw` for each frame, in order. */
type Play = (draw: (renderCall: RenderCall, index: number) => Promise<void>) => Promise<void>;

async function levelsOf(colour = '#fff'): Promise<number[]> {
  const create = { width: 1, height: 1, channels: 3, background: checkBackground(colour) } as const;
  return [...(await sharp({ create }).raw().toBuffer())];
}

/** An animated GIF or WebP, whose frames wait in memory, or else numbered files. */
async function writePictures(play: Play, shot: Shot, path: string, fps: number): Promise<void> {
  const [encoding, frames] = [encodingOf(shot, path), [] as Image[]];
  const isAnimation = holdsAnimation(encoding.format) && !hasNumberPattern(path);
  await play(async (renderCall, index) => {
    const image = Object.values(await render(renderCall))[0] as Image;
    if (isAnimation) frames.push(image);
    else await save(numbered(path, index, 1), await encode(still(image), encoding));
  });
  if (!isAnimation) return;
  // A GIF counts in hundredths of a second, and the rounding must not add up.
  const unit = encoding.format === 'gif' ? 10 : 1;
  const start = (index: number) => unit * Math.round((1000 * index) / fps / unit);
  const delays = frames.map((_, index) => start(index + 1) - start(index));
  await save(path, await encode({ frames: frames as Clip['frames'], delays }, encoding));
}

/** The first film sets the rate, the size and the length, and gives the sound. One that ends early holds its last frame. */
export async function runFilm(
  kernel: Kernel,
  shot: Shot,
  flags: RunFlags,
  onProgress: (fraction: number) => void,
): Promise<void> {
  const files = Object.keys(kernel.inputImages).flatMap((name) =>
    Object.entries(shot.inputs ?? {}).filter(([input]) => input === name),
  );
  const [films, path] = [files.filter(([, file]) => isFilm(file)), Object.values(shot.outputs)[0] as string];
  const stills = await readInputs(
    kernel,
    { ...shot, inputs: Object.fromEntries(files.filter(([, file]) => !isFilm(file))) },
    readInput,
  );
  const [readers, shown] = [new Map<string, FilmReader>(), {} as Record<string, Texture>];
  const buffers = Program.of(kernel).signature.hasState ? new PersistentBuffers() : undefined;
  try {
    let lead: FilmReader | undefined;
    for (const [name, file] of films) {
      const reader = await FilmReader.open(
        file,
        lead?.track.rate ?? flags.fps?.toString(),
        lead ? [lead.width, lead.height] : shot.resize,
      );
      readers.set(name, reader);
      lead ??= reader;
    }
    if (lead?.hasSubtitles) warn(`The subtitles of ${films[0]?.[1]} are not carried over`);
    const track: Track = lead?.track ?? {
      rate: String(flags.fps ?? DEFAULT_FPS),
      aspect: '1',
      colour: Array(3).fill('bt709'),
    };
    const [fps, animation] = [fpsOf(track), animationAmong(stills)];
    const framesIn = (seconds: number) => Math.max(1, Math.round(seconds * fps));
    const stated = flags.duration ? framesIn(flags.duration) : flags.frames;
    const most = stated ?? (lead ? Number.POSITIVE_INFINITY : animation && framesIn(lengthOf(animation)));
    if (most === undefined) throw new Error('Say how long the film is: --duration <seconds> or --frames <count>');
    const needsEnd =
      flags.sweep || Object.values(kernel.parameters).some(({ metadata }) => metadata.parameterType === 'progress');
    const count = films[0] && needsEnd ? Math.min(most, framesIn(await measure(films[0][1]))) : most;
    const [settings, expected] = [
      settingsOf(kernel, flags, { fps, count }),
      Math.min(count, lead ? framesIn(lead.seconds) : count),
    ];

    const play: Play = async (draw) => {
      for (let index = 0; index < most; index++) {
        for (const [name, reader] of readers) {
          const frame = await reader.next();
          if (!frame && reader === lead) return;
          if (frame) shown[name]?.dispose();
          if (frame) shown[name] = frame;
        }
        const renderCall = renderCallOf(kernel, settings(Math.min(index, count - 1)), {
          ...framesAt(stills, index / fps),
          ...shown,
        });
        await draw({ ...renderCall, buffers }, index);
        onProgress(Math.min(0.99, (index + 1) / expected));
      }
    };
    const container = containerOf(path, shot.format);
    const reportFlaws = () => {
      for (const [name, file] of films) {
        const { flaw } = readers.get(name) as FilmReader;
        if (flaw) warn(`${file} has flaws that ffmpeg has patched over: ${flaw}`);
      }
    };
    if (!container) return await writePictures(play, shot, path, fps).then(reportFlaws);
    const background = await levelsOf(shot.background);
    await replaceAtomically(path, async (temporary) => {
      const { quality, keepMetadata } = shot;
      const seconds = stated && stated / fps;
      const writer = new FilmWriter({
        path: temporary,
        name: path,
        container,
        track,
        seconds,
        quality,
        keepMetadata,
        background,
      });
      await play((renderCall) => writer.draw(renderCall))
        .then(() => writer.finish())
        .finally(() => writer.close());
    });
    reportFlaws();
  } finally {
    for (const reader of readers.values()) reader.close();
    for (const texture of Object.values(shown)) texture.dispose();
    buffers?.clear();
  }
}
