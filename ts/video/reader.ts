// A film's frames, upright and at a constant rate, from ffmpeg as I420.
import { accessSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { coded } from '../core/errors.js';
import { checkPixels, DEFAULT_PIXEL_LIMIT } from '../core/image.js';
import { type MATRICES, Texture } from '../effects/texture.js';
import { Ffmpeg, inputFile } from './ffmpeg.js';

/** What a film says about itself, in ffmpeg's words. */
export interface Track {
  /** Frames in a second, as a fraction such as `30000/1001`. */
  rate: string;
  /** The shape of a pixel, likewise. */
  aspect: string;
  /** The names of its matrix, its primaries and its transfer curve, where it states them. */
  colour: (string | undefined)[];
  /** The file that has the sound, and the codec of each track in it. */
  sound?: { path: string; codecs: string[] } | undefined;
}

export function fpsOf({ rate }: Track): number {
  const [frames, seconds = 1] = rate.split('/').map(Number);
  return Number(frames) / seconds;
}

/** A film that names none is taken for BT.601, as ffmpeg takes it. */
export function matrixOf({ colour: [name] }: Track): keyof typeof MATRICES {
  return name === 'bt709' || name === 'smpte240m' ? 'bt709' : name?.startsWith('bt2020') ? 'bt2020' : 'bt601';
}

/** From a line such as `Video: h264 (High), yuv420p(tv, bt709, progressive)`. One name stands for all three. */
function colourOf(stream: string): Track['colour'] {
  const details = /, (?:yuv|nv|p0|uyv|yuy)\w*\(([^)]*)/.exec(stream)?.[1]?.split(', ') ?? [];
  const names = details.find((detail) => /^(bt|smpte)[\w-]+$|^[\w-]+(\/[\w-]+){2}$/.test(detail))?.split('/') ?? [];
  return [0, 1, 2]
    .map((index) => names[index] ?? names[0])
    .map((name) => (/^(unknown|reserved)/.test(`${name}`) ? undefined : name));
}

/** Seconds from the first picture to the end of the last. It reads the whole file, but decodes nothing. */
export async function measure(path: string): Promise<number> {
  const ffmpeg = new Ffmpeg([...inputFile(path), '-map', '0:V:0', '-c', 'copy', '-f', 'framecrc', '-'], `read ${path}`);
  let [unit, end] = [0, 0];
  for await (const line of createInterface(ffmpeg.child.stdout)) {
    const [, over, under] = /^#tb 0: (\d+)\/(\d+)/.exec(line) ?? [];
    const [, , time = 0, duration = 0] = line.startsWith('0,') ? line.split(',').map(Number) : [];
    [unit, end] = [over ? Number(over) / Number(under) : unit, Math.max(end, time + duration)];
  }
  await ffmpeg.ended;
  return end * unit;
}

export class FilmReader {
  width = 0;
  height = 0;
  /** As the container states it, which may count longer sound. */
  seconds = 0;
  track: Track = { rate: '25', aspect: '1', colour: [] };
  hasSubtitles = false;
  readonly #path: string;
  readonly #ffmpeg: Ffmpeg;
  readonly #chunks: AsyncIterator<Buffer>;
  #unread: Buffer = Buffer.alloc(0);
  #frame = Buffer.alloc(0);
  #count = 0;

  private constructor(path: string, filters: string[]) {
    const output = ['-vf', [...filters, 'scale=out_range=tv'].join(), '-pix_fmt', 'yuv420p', '-f', 'yuv4mpegpipe', '-'];
    this.#path = path;
    this.#ffmpeg = new Ffmpeg([...inputFile(path), '-map', '0:V:0', ...output], `read ${path}`);
    this.#chunks = this.#ffmpeg.child.stdout[Symbol.asyncIterator]();
  }

  /** `size` is covered, and one of its sides may be 0. */
  static async open(
    path: string,
    rate: string | undefined,
    size: readonly [number, number] | undefined,
  ): Promise<FilmReader> {
    accessSync(path);
    const [width = 0, height = 0] = size ?? [];
    const cover = `scale=${width}:${height}:force_original_aspect_ratio=increase,crop=${width}:${height}:exact=1`;
    const resize = width && height ? cover : `scale=${width || -2}:${height || -2}`;
    const reader = new FilmReader(path, [...(rate ? [`fps=${rate}`] : []), ...(size ? [resize] : [])]);
    await reader.#describe().catch((error) => {
      reader.close();
      throw error;
    });
    return reader;
  }

  async #describe(): Promise<void> {
    const header = await this.#line();
    if (header === undefined) {
      await this.#ffmpeg.ended.catch((error) => {
        throw this.#ffmpeg.log.includes('matches no streams') ? this.#fault('has no picture') : error;
      });
      throw this.#fault('has no frame');
    }
    const field = (letter: string) => new RegExp(` ${letter}([\\d:]+)`).exec(header)?.[1]?.replace(':', '/') ?? '0';
    [this.width, this.height] = [Number(field('W')), Number(field('H'))];
    checkPixels(this.#path, this.width, this.height, DEFAULT_PIXEL_LIMIT);
    this.#frame = Buffer.alloc(this.width * this.height + 2 * Math.ceil(this.width / 2) * Math.ceil(this.height / 2));

    await this.#ffmpeg.logged('Stream mapping:');
    const [input = ''] = this.#ffmpeg.log.split('] Stream mapping:');
    const streams = (kind: string) =>
      input.match(new RegExp(`(?<=^\\[info\\] +Stream #0:\\S+ ${kind}: ).*`, 'gm')) ?? [];
    const codecs = streams('Audio').map((stream) => /^\w*/.exec(stream)?.[0] ?? '');
    const [, hours, minutes, seconds] = /Duration: (\d+):(\d+):([\d.]+)/.exec(input)?.map(Number) ?? [];
    this.seconds = 3600 * (hours ?? 0) + 60 * (minutes ?? 0) + (seconds ?? 0);
    this.hasSubtitles = streams('Subtitle').length > 0;
    this.track = {
      rate: field('F'),
      aspect: field('A').startsWith('0') ? '1' : field('A'),
      colour: colourOf(streams('Video').find((stream) => !stream.includes('(attached pic)')) ?? ''),
      sound: codecs.length > 0 ? { path: this.#path, codecs } : undefined,
    };
  }

  #fault(problem: string): Error {
    return coded(new Error(`${this.#path} ${problem}`), 'ERR_FFMPEG');
  }

  /** Tells whether there were enough bytes. */
  async #fill(target: Buffer): Promise<boolean> {
    for (let filled = 0; filled < target.length; ) {
      if (this.#unread.length === 0) {
        const { done, value } = await this.#chunks.next();
        if (done) return false;
        this.#unread = value;
      }
      const copied = this.#unread.copy(target, filled);
      [filled, this.#unread] = [filled + copied, this.#unread.subarray(copied)];
    }
    return true;
  }

  async #line(): Promise<string | undefined> {
    let line = '';
    for (const byte = Buffer.alloc(1); !line.endsWith('\n'); line += byte.toString('latin1'))
      if (!(await this.#fill(byte))) return undefined;
    return line;
  }

  /** The next frame, which is the caller's to dispose. */
  async next(): Promise<Texture | undefined> {
    if ((await this.#line()) !== undefined && (await this.#fill(this.#frame))) {
      this.#count++;
      const frame = { data: this.#frame, width: this.width, height: this.height };
      return Texture.from(frame, { format: 'i420', matrix: matrixOf(this.track) });
    }
    await this.#ffmpeg.ended;
    // Ffmpeg reports a file that is cut short, and then succeeds.
    const [reached, [error]] = [this.#count / fpsOf(this.track), this.#ffmpeg.errors];
    if (this.#count === 0) throw this.#fault('has no frame');
    if (error && reached < 0.98 * this.seconds - 0.1)
      throw this.#fault(`is damaged, and ends after ${reached.toFixed(1)} of its ${this.seconds} seconds: ${error}`);
    return undefined;
  }

  /** The first thing that ffmpeg has had to repair. */
  get flaw(): string | undefined {
    return this.#ffmpeg.errors[0];
  }

  close(): void {
    this.#ffmpeg.stop();
  }
}
