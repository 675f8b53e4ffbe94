// A film's frames from ffmpeg: upright, progressive, with square pixels and at a constant rate.

import { warn } from '../../core/errors.js';
import type { Size } from '../../core/hints.js';
import { Texture } from '../../effects/texture.js';
import type { ByteReader } from '../byte-reader.js';
import type { Run } from '../clip.js';
import { Picture } from '../picture.js';
import { matrixOf } from './colour.js';
import type { Probed, VideoTrack } from './probe.js';
import { filmError, inputFile, rateOf, ToolProcess } from './process.js';

export interface Decoding {
  from: number;
  fps: number;
  /** The most frames that will be read. */
  count: number;
  size: Size;
  fit: 'cover' | 'fill';
}

/** The pixel formats that come down the pipe, each with its bytes for a pixel. */
const PIPED = { yuv420p: 1.5, rgba: 4, rgba64le: 8 };
type Piped = keyof typeof PIPED;

/** Only what has no more than 8-bit 4:2:0 to give is read as that. */
function pipedFormatOf({ pixelFormat, isDeep, hasAlpha }: VideoTrack): Piped {
  if (isDeep) return 'rgba64le';
  return /^(yuvj?420p|nv12|nv21)$/.test(pixelFormat) && !hasAlpha ? 'yuv420p' : 'rgba';
}

function scaling(video: VideoTrack, { size, fit }: Decoding, piped: Piped): string[] {
  const factor = Math.max(size.width / video.size.width, size.height / video.size.height);
  const [width, height] = (['width', 'height'] as const).map((side) =>
    fit === 'fill' ? size[side] : Math.max(size[side], Math.round(video.size[side] * factor)),
  );
  const matrix = matrixOf(video.colour);
  const conversion =
    piped === 'yuv420p'
      ? `out_color_matrix=${matrix}:out_range=tv:flags=bicubic`
      : 'flags=bicubic+accurate_rnd+full_chroma_int+full_chroma_inp';
  const isCropped = width !== size.width || height !== size.height;
  return [
    `scale=${width}:${height}:in_color_matrix=${matrix}:${conversion}`,
    `format=${piped}`,
    ...(isCropped ? [`crop=${size.width}:${size.height}:exact=1`] : []),
  ];
}

function argumentsOf(film: Probed, video: VideoTrack, decoding: Decoding, piped: Piped): string[] {
  const { from, fps, count } = decoding;
  const seekTo = from > 0 && film.seekOffset !== undefined ? film.seekOffset + from : undefined;
  const { width, height } = video.stored;
  const filters = [
    ...(video.isInterlaced ? [`scale=${width}:${height}:interl=1`, 'bwdif=mode=send_frame'] : []),
    ...(seekTo === undefined ? [`setpts=PTS-STARTPTS-${from.toFixed(6)}/TB`] : []),
    `fps=${rateOf(fps)}:start_time=0:eof_action=pass`,
    ...scaling(video, decoding, piped),
  ];
  return [
    // A recording may change its size, and filters that were set up anew would start their time again.
    ...['-reinit_filter', '0'],
    ...(seekTo === undefined ? [] : ['-noaccurate_seek', '-ss', seekTo.toFixed(6)]),
    ...(video.decoder ? ['-c:v', video.decoder] : []),
    ...inputFile(film.path),
    ...['-map', `0:${video.index}`, '-vf', filters.join(), '-frames:v', String(count), '-f', 'rawvideo', 'pipe:1'],
  ];
}

/** The memory of frames that have been released, which all the decoders of a run share. */
const spareMemory = new WeakMap<AbortSignal, Uint8Array[]>();

export class Decoder {
  readonly #film: Probed;
  readonly #video: VideoTrack;
  readonly #decoding: Decoding;
  readonly #piped: Piped;
  readonly #tool: ToolProcess;
  readonly #bytes: ByteReader;
  readonly #spare: Uint8Array[];
  #count = 0;
  #hasFailed = false;

  constructor(film: Probed, video: VideoTrack, decoding: Decoding, run: Run) {
    this.#film = film;
    this.#video = video;
    this.#decoding = decoding;
    this.#spare = spareMemory.get(run.signal) ?? [];
    spareMemory.set(run.signal, this.#spare);
    this.#piped = pipedFormatOf(video);
    this.#tool = new ToolProcess('ffmpeg', argumentsOf(film, video, decoding, this.#piped), `read ${film.name}`, run);
    this.#bytes = this.#tool.readBytes();
  }

  #frameLength(): number {
    const { width, height } = this.#decoding.size;
    if (this.#piped !== 'yuv420p') return PIPED[this.#piped] * width * height;
    return width * height + 2 * Math.ceil(width / 2) * Math.ceil(height / 2);
  }

  /** The next frame, unless the film has ended. */
  async next(): Promise<Picture | undefined> {
    const length = this.#frameLength();
    const fitting = this.#spare.findLastIndex((spare) => spare.length === length);
    // With none that fits, the oldest is most likely of a size that is done with.
    const [spare] = this.#spare.splice(Math.max(fitting, 0), 1);
    const bytes = spare && fitting >= 0 ? spare : new Uint8Array(length);
    const isWhole = (await this.#bytes.fill(bytes)) === bytes.length;
    if (isWhole) this.#count++;
    if (!isWhole || this.#count === this.#decoding.count) await this.#finish(isWhole);
    return isWhole ? this.#pictureOf(bytes) : undefined;
  }

  #pictureOf(bytes: Uint8Array): Picture {
    const { size } = this.#decoding;
    const recycle = () => void this.#spare.push(bytes);
    if (this.#piped === 'yuv420p')
      return Picture.ofVideo(size, { bytes, matrix: matrixOf(this.#video.colour), recycle });
    const data = this.#piped === 'rgba' ? bytes : new Uint16Array(bytes.buffer);
    const texture = Texture.from({ data, ...size }, { limits: { pixels: size.width * size.height } });
    recycle();
    return Picture.owning(texture);
  }

  /** Ffmpeg reports a file that is cut short, and then succeeds. */
  async #finish(hasAll: boolean): Promise<void> {
    const { name, statedDuration } = this.#film;
    const { from, fps } = this.#decoding;
    this.#hasFailed = true;
    await this.#bytes.fill(new Uint8Array(1));
    await this.#tool.ended;
    const [error] = [...this.#tool.errors, ...this.#film.flaws];
    if (this.#count === 0) throw filmError(`${name} has no frame${from > 0 ? ` after ${from} seconds` : ''}`);
    const reached = from + this.#count / fps;
    const isAtEnd = !hasAll || reached >= (this.#video.frames - 1) / this.#video.fps;
    if (error && isAtEnd && reached < 0.98 * statedDuration - 0.1)
      throw filmError(
        `${name} is damaged, and ends after ${reached.toFixed(1)} of its ${statedDuration.toFixed(1)} seconds: ${error}`,
      );
    this.#hasFailed = false;
    if (!hasAll && this.#count < this.#decoding.count - 2)
      warn(`${name} ends after ${reached.toFixed(1)} seconds, earlier than it says. Its last frame is held`);
  }

  close(): void {
    const [flaw] = [...this.#tool.errors, ...this.#film.flaws];
    if (flaw && !this.#hasFailed) warn(`${this.#film.name} has flaws that ffmpeg has patched over: ${flaw}`);
    this.#tool.stop();
  }
}
