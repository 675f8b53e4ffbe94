// A clip as pictures: the first, all in one GIF or WebP, or each in a file of its own.

import { warn } from '../../core/errors.js';
import { checkPixels, DEFAULT_PIXEL_LIMIT } from '../../core/image.js';
import { mapStream } from '../../core/stream.js';
import type { Channels, Image } from '../../core/types.js';
import { type Clock, framesIn, steadyClock, stillClock } from '../../play/clock.js';
import type { Played } from '../../play/player.js';
import { writeAtomically } from '../atomic.js';
import { type Clip, clockOf } from '../clip.js';
import { encode, type Frames, holdsAnimation, still } from '../encode.js';
import { filmError } from '../ffmpeg/process.js';
import { imageOf } from '../painter.js';
import type { Runner } from '../run.js';
import { flattened } from './flatten.js';
import type { PictureOutput } from './options.js';

export type Drawn = Image & { channels: Channels };

/** Browsers hold a frame for a tenth of a second if its delay is 10 ms or less. */
const PACES = { gif: { unit: 10, shortest: 20 }, webp: { unit: 1, shortest: 11 } };
/** How many numbered files may be encoding. Sharp has four threads for that. */
const ENCODING_AT_ONCE = 4;

export function imagesOf(
  clip: Clip,
  runner: Runner,
  channels: Channels = 4,
  clock = clockOf(clip),
): AsyncGenerator<Played<Drawn>, void> {
  const pixelType = runner.settings.pixelType ?? (clip.film && clip.pixelType);
  return mapStream(runner.frames(clip, { clock, channels }), async (frame) => ({
    ...frame,
    value: await imageOf(frame.value, runner, { pixelType, channels }),
  }));
}

export async function firstImage(clip: Clip, runner: Runner, channels?: Channels): Promise<Drawn> {
  const { count, fps } = clockOf(clip);
  if (count > 1) warn(`${clip.name} has ${count} frames, and only the first is kept. GIF and WebP keep them all`);
  for await (const { value } of imagesOf(clip, runner, channels, fps ? steadyClock(fps, 1) : stillClock()))
    return value;
  throw filmError(`${clip.name} has no frame`);
}

function clockFor(clip: Clip, format: keyof typeof PACES): Clock {
  const clock = clockOf(clip);
  const most = Math.floor(1000 / PACES[format].shortest);
  if (!clock.fps || clock.fps <= most) return clock;
  warn(`A ${format.toUpperCase()} shows at most ${most} frames in a second, so some are left out`);
  return steadyClock(most, framesIn(clock.count / clock.fps, most));
}

/** All frames, which wait in memory. Each start is rounded by itself, so that no error adds up. */
export async function allImages(
  clip: Clip,
  runner: Runner,
  format: keyof typeof PACES,
  channels?: Channels,
): Promise<Frames> {
  if (!clip.timing) return still(await firstImage(clip, runner, channels));
  const { unit, shortest } = PACES[format];
  const rounded = (time: number) => unit * Math.round((1000 * time) / unit + 1e-6);
  const clock = clockFor(clip, format);
  const { width, height } = clip.size;
  const most = Math.max(runner.limits.pixels, DEFAULT_PIXEL_LIMIT);
  checkPixels(`An animation of ${clock.count} frames`, width, height * clock.count, most);
  const frames: Image[] = [];
  const delays: number[] = [];
  let shownUntil = 0;
  for await (const { time, duration, value } of imagesOf(clip, runner, channels, clock)) {
    const delay = rounded(time + duration) - shownUntil;
    if (delay <= 0) continue;
    frames.push(value);
    delays.push(Math.max(delay, shortest));
    shownUntil += Math.max(delay, shortest);
  }
  const [first, ...rest] = frames;
  if (!first) return still(await firstImage(clip, runner, channels));
  return { frames: [first, ...rest], delays, loop: clip.timing.loop };
}

const shown = (clip: Clip, { isFlattened, background }: PictureOutput) =>
  isFlattened ? flattened(clip, background) : clip;
const metadataFor = (clip: Clip, { keepMetadata }: PictureOutput) => (keepMetadata ? clip.origin?.picture : undefined);

/** The bytes of one file. */
export async function encodePicture(given: Clip, runner: Runner, output: PictureOutput): Promise<Buffer> {
  const { format, channels } = output;
  const clip = await shown(given, output);
  const frames = holdsAnimation(format)
    ? await allImages(clip, runner, format, channels)
    : still(await firstImage(clip, runner, channels));
  return encode(frames, output, metadataFor(clip, output));
}

export async function writeNumbered(
  clip: Clip,
  runner: Runner,
  output: PictureOutput,
  nameOf: (index: number) => string,
): Promise<void> {
  const writing: Promise<void>[] = [];
  try {
    for await (const { index, value } of imagesOf(await shown(clip, output), runner, output.channels)) {
      const encoded = encode(still(value), output, metadataFor(clip, output));
      const written = encoded.then((bytes) => writeAtomically(nameOf(index), bytes, runner.signal));
      written.catch(() => {});
      if (writing.push(written) >= ENCODING_AT_ONCE) await writing.shift();
    }
    await Promise.all(writing);
  } finally {
    await Promise.allSettled(writing);
  }
}
