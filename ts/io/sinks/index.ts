// The ends of a pipeline.

import { readFile } from 'node:fs/promises';
import { extname } from 'node:path';
import { Readable } from 'node:stream';
import type { Sharp } from 'sharp';
import { optionalSignal, optionsOf } from '../../core/check.js';
import { aborted } from '../../core/errors.js';
import { checkOptions } from '../../core/request.js';
import { stream, streamOrFailure } from '../../core/stream.js';
import { DEFAULT_FPS } from '../../play/clock.js';
import { replaceAtomically, writeAtomically } from '../atomic.js';
import { type Clip, clockOf, type Recipe } from '../clip.js';
import { formatNamed, sharpForCaller } from '../encode.js';
import { filmFormatNamed } from '../ffmpeg/codecs.js';
import { perform, RUN_OPTIONS, Runner } from '../run.js';
import { temporaryFile } from '../temporary.js';
import { writeFilm } from './film.js';
import { checkOutput, type OutputOptions, splitOptions } from './options.js';
import { allImages, type Drawn, encodePicture, firstImage, imagesOf, writeNumbered } from './pictures.js';

/** What a pipeline will give. */
export interface PipelineMetadata {
  width: number;
  height: number;
  /** Frames in a second. For a still, the rate that it would be given. */
  fps: number;
  /** In seconds, and 0 for a still. */
  duration: number;
  hasSound: boolean;
}

/** One frame of a pipeline. */
export interface PipelineFrame {
  index: number;
  /** In seconds. */
  time: number;
  image: Drawn;
}

/** With `nameOf`, each frame of a clip that moves gets a file of its own. */
export async function toFile(
  recipe: Recipe,
  path: string,
  options: unknown,
  nameOf?: (index: number) => string,
): Promise<void> {
  const { writing, running } = splitOptions(options);
  const output = checkOutput(writing, extname(path).slice(1));
  return perform(recipe, running, async (clip, runner) => {
    if (output.kind === 'film') {
      const write = (temporary: string) => writeFilm(clip, runner, output, { name: path, path: temporary });
      return runner.awaited(replaceAtomically(path, write, runner.signal));
    }
    if (nameOf && clip.timing) return runner.awaited(writeNumbered(clip, runner, output, nameOf));
    const bytes = await encodePicture(clip, runner, output);
    return runner.awaited(writeAtomically(path, bytes, runner.signal));
  });
}

function formatOf({ origin, timing }: Clip): string {
  if (timing && !timing.durations && !(timing.loop !== undefined && origin?.picture))
    return filmFormatNamed(extname(origin?.film?.name ?? '').slice(1)) ?? 'mp4';
  const { compression, format = '' } = origin?.picture ?? {};
  return formatNamed(compression === 'av1' ? 'avif' : format) ?? 'png';
}

/** A mistake shows before any work is done, if the format is known by then. */
function outputFor(writing: OutputOptions) {
  const stated = writing.format === undefined ? undefined : checkOutput(writing, writing.format);
  return (clip: Clip) => stated ?? checkOutput(writing, formatOf(clip));
}

export async function toBuffer(recipe: Recipe, options: unknown): Promise<Buffer> {
  const { writing, running } = splitOptions(options);
  const outputOf = outputFor(writing);
  return perform(recipe, running, async (clip, runner) => {
    const output = outputOf(clip);
    if (output.kind === 'picture') return encodePicture(clip, runner, output);
    // A film that can be sought in has its index at the front, which is written last.
    const path = temporaryFile(runner);
    await writeFilm(clip, runner, output, { name: 'the film', path });
    return readFile(path);
  });
}

/** The work starts with the first read, and ends when the stream is destroyed. */
export function toStream(recipe: Recipe, options: unknown): Readable {
  const left = new AbortController();
  let work: Promise<void> | undefined;
  let resume: ((value?: unknown) => void) | undefined;
  const send = (chunk: Uint8Array) =>
    new Promise((resolve) => {
      resume = resolve;
      if (bytes.push(chunk)) resolve(undefined);
    });
  const run = async () => {
    const { writing, running } = splitOptions(options);
    const outputOf = outputFor(writing);
    const signal = AbortSignal.any([left.signal, optionalSignal(running.signal) ?? left.signal]);
    await perform(recipe, { ...running, signal }, async (clip, runner) => {
      const output = outputOf(clip);
      if (output.kind === 'film') await writeFilm(clip, runner, output, { name: 'the film', send });
      else bytes.push(await encodePicture(clip, runner, output));
    });
  };
  const bytes: Readable = new Readable({
    read() {
      resume?.();
      work ??= run().then(
        () => void bytes.push(null),
        (error) => void bytes.destroy(error),
      );
    },
    destroy(error, done) {
      left.abort(aborted('The stream was closed'));
      Promise.resolve(work).then(() => done(error));
    },
  });
  return bytes;
}

function splitChannels(options: unknown) {
  const { channels, ...running } = optionsOf(options, [...RUN_OPTIONS, 'channels'], 'throw');
  return { running, channels: checkOptions({ channels }).channels };
}

export async function toImage(recipe: Recipe, options: unknown): Promise<Drawn> {
  const { running, channels } = splitChannels(options);
  return perform(recipe, running, (clip, runner) => firstImage(clip, runner, channels));
}

export async function toSharp(recipe: Recipe, options: unknown): Promise<Sharp> {
  const running = optionsOf(options, RUN_OPTIONS, 'throw');
  return perform(recipe, running, async (clip, runner) => sharpForCaller(await allImages(clip, runner, 'webp')));
}

export function frames(recipe: Recipe, options: unknown): AsyncGenerator<PipelineFrame, void, undefined> {
  return streamOrFailure(() => {
    const { running, channels } = splitChannels(options);
    let runner: Runner | undefined;
    let images: ReturnType<typeof imagesOf> | undefined;
    return stream<PipelineFrame>({
      ahead: 1,
      async step() {
        runner ??= new Runner(running);
        images ??= imagesOf(await runner.unlessEnded(recipe(runner)), runner, channels);
        const next = await images.next();
        if (next.done) runner.settings.onProgress?.(1);
        return next.done
          ? next
          : { value: { index: next.value.index, time: next.value.time, image: next.value.value } };
      },
      close: () => Promise.allSettled([runner?.end(), images?.return()]),
    });
  });
}

export async function metadata(recipe: Recipe, options: unknown): Promise<PipelineMetadata> {
  return perform(recipe, optionsOf(options, ['signal', 'timeout', 'limits'], 'throw'), async (clip) => {
    const { count, fps } = clockOf(clip);
    const duration = fps && !clip.hasNoPicture ? count / fps : (clip.timing?.duration ?? 0);
    return { ...clip.size, fps: clip.timing?.fps ?? DEFAULT_FPS, duration, hasSound: clip.sound !== undefined };
  });
}
