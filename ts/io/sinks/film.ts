// A clip as a film.

import { wrongValue } from '../../core/errors.js';
import type { Size } from '../../core/hints.js';
import { contentsOf, MATRICES } from '../../effects/texture.js';
import { copier } from '../../kernel/convert.js';
import { native } from '../../native.js';
import { stillClock } from '../../play/clock.js';
import { type Clip, clockOf } from '../clip.js';
import { levelsOf } from '../encode.js';
import {
  CODECS,
  CONTAINERS,
  type Codec,
  type Container,
  encodersOf,
  type Formats,
  missingEncoder,
} from '../ffmpeg/codecs.js';
import { BT709, isWide, matrixOf } from '../ffmpeg/colour.js';
import { FilmEncoder, type FilmEncoding } from '../ffmpeg/encoder.js';
import { warnOfLostTracks } from '../ffmpeg/probe.js';
import { imageOf, Painter } from '../painter.js';
import type { Picture } from '../picture.js';
import type { Runner } from '../run.js';
import { isSameSize } from '../steps/resize.js';
import { flattened } from './flatten.js';
import { type FilmOutput, holdsAlpha } from './options.js';

/** Where a film goes: into a file, or chunk by chunk to a function that resolves when it wants more. */
export interface Destination {
  name: string;
  path?: string;
  send?(chunk: Uint8Array): unknown;
}

/** Settles the codec, the depth, the colours and alpha from what the clip has and what this ffmpeg can do. */
async function encodingOf(clip: Clip, runner: Runner, output: FilmOutput, { name, path }: Destination) {
  const { count, fps: steady } = clockOf(clip);
  if (!clip.timing) throw wrongValue(`Say how long the film is: give ${clip.name} a \`duration\``);
  const { fps } = clip.timing;
  const container: Container = CONTAINERS[output.format];
  const wantsAlpha =
    output.transparent ?? Boolean(clip.film?.hasAlpha && (output.codec || /^(webm|mov)$/.test(output.format)));
  const codec = output.codec ?? (container.codecs.find((codec) => !wantsAlpha || holdsAlpha(codec)) as Codec);
  const available = await encodersOf(runner);
  const { encoders } = CODECS[codec];
  const encoder = encoders.find(({ name }) => available.has(name));
  if (!encoder)
    throw missingEncoder(
      encoders.map(({ name }) => name),
      codec,
    );
  const soundEncoder = container.soundEncoders.find((name) => available.has(name));
  if (clip.sound && !soundEncoder) throw missingEncoder(container.soundEncoders, `sound in .${output.format}`);

  const { pixelType } = runner.settings;
  const own = clip.film?.colour ?? BT709;
  // H.264 is chosen so that a film plays everywhere, and HDR in it does not.
  const isDeepByItself = clip.film?.isDeep && !(codec === 'h264' && isWide(own));
  const formats: Formats = CODECS[codec].formats;
  const hasAlpha = wantsAlpha && formats.alpha !== undefined;
  const canBeDeep = encoder.isDeep && (!hasAlpha || formats.deepAlpha !== undefined);
  const isDeep = canBeDeep && (pixelType ? pixelType !== 'u8' : Boolean(isDeepByItself));
  const stored =
    (hasAlpha ? (isDeep ? formats.deepAlpha : formats.alpha) : undefined) ?? (isDeep ? formats.deep : formats.plain);
  const keepsColour = isDeep || !isWide(own);
  const encoding: FilmEncoding = {
    ...{ name, path, container, codec, encoder, stored, fps, soundEncoder },
    quality: output.quality,
    piped: stored === 'yuv420p' ? stored : isDeep ? 'rgba64le' : 'rgba',
    duration: steady ? count / steady : clip.timing.duration,
    colour: keepsColour ? own : BT709,
    sound: clip.sound,
    tagsFrom: output.keepMetadata ? clip.origin?.film : undefined,
  };
  return { encoding, hasAlpha, keepsColour: keepsColour && isWide(own) };
}

/** Turns pictures into the bytes that the encoder reads. */
class Packer {
  readonly size: Size;
  readonly #encoding: FilmEncoding;
  readonly #runner: Runner;
  readonly #background: number[];
  /** Brings a picture to the film's size, by repeating its last row or column, and to its depth. */
  readonly #fitter: Painter;
  #frame: Uint8Array | undefined;

  constructor({ width, height }: Size, encoding: FilmEncoding, background: number[], runner: Runner) {
    const unit = encoding.stored.startsWith('yuv') ? 2 : 1;
    const { piped } = encoding;
    this.size = { width: unit * Math.ceil(width / unit), height: unit * Math.ceil(height / unit) };
    this.#encoding = encoding;
    this.#runner = runner;
    this.#background = background;
    const painting = { size: this.size, edge: 'clamp', pixelType: piped === 'rgba64le' ? 'u16' : 'u8' } as const;
    this.#fitter = new Painter(copier(), painting, { run: runner, clock: stillClock() });
  }

  /** The bytes last until the next call, and for as long as the picture does. */
  async bytesOf(picture: Picture): Promise<Uint8Array> {
    const { piped, colour } = this.#encoding;
    const fits = isSameSize(picture, this.size);
    const fitted = async () => (await this.#fitter.paint({ src: picture.retain() })) as Picture;
    if (piped !== 'yuv420p') {
      const pixelType = piped === 'rgba' ? 'u8' : 'u16';
      const { data } = await imageOf(fits ? picture.retain() : await fitted(), this.#runner, { pixelType });
      return new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
    }
    const matrix = matrixOf(colour);
    if (fits && picture.video?.matrix === matrix) return picture.video.bytes;
    const own = contentsOf(picture.pixels)?.picture;
    const ready = fits && own?.pixelType === 'u8' && own.channels === 4 ? picture.retain() : await fitted();
    const frame = this.#frame ?? new Uint8Array(1.5 * this.size.width * this.size.height);
    this.#frame = frame;
    native(() => contentsOf(ready.pixels)?.picture.data.toVideo(frame, MATRICES[matrix], this.#background));
    ready.release();
    return frame;
  }
}

export async function writeFilm(
  given: Clip,
  runner: Runner,
  output: FilmOutput,
  destination: Destination,
): Promise<void> {
  const { encoding, hasAlpha, keepsColour } = await encodingOf(given, runner, output, destination);
  const { piped, fps } = encoding;
  const background = await levelsOf(output.background);
  // The conversion to 4:2:0 lays a frame on the background as it goes.
  const clip = hasAlpha || piped === 'yuv420p' ? given : await flattened(given, output.background);
  for (const file of clip.film?.files ?? []) warnOfLostTracks(file);
  const clock = clockOf({ ...clip, timing: { fps, duration: encoding.duration } });
  const pixelType = runner.settings.pixelType ?? (piped === 'rgba64le' ? 'u16' : undefined);

  const start = (first: Picture) => {
    const packer = new Packer(first, encoding, background, runner);
    const encoder = new FilmEncoder(encoding, packer.size, runner);
    const forward = async () => {
      for await (const chunk of encoder.output) await destination.send?.(chunk);
    };
    const sent = forward();
    sent.catch(() => {});
    return { packer, encoder, sent };
  };
  // Only the first frame tells the size for certain.
  let film: ReturnType<typeof start> | undefined;
  for await (const { value: picture } of runner.frames(clip, { clock, keepsColour, pixelType })) {
    film ??= start(picture);
    await film.encoder.write(await film.packer.bytesOf(picture));
    picture.release();
  }
  await film?.encoder.finish();
  await film?.sent;
}
