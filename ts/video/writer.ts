// Draws frames, and hands them to ffmpeg as I420.
import { extname } from 'node:path';
import { coded } from '../core/errors.js';
import { checkPixels, type Raster, type Rect } from '../core/image.js';
import { Request } from '../core/request.js';
import { MATRICES } from '../effects/texture.js';
import { copier } from '../kernel/convert.js';
import { Program } from '../kernel/program.js';
import { drawLater, type RenderCall } from '../kernel/render.js';
import { type Addon, addon, native } from '../native.js';
import { defaultPool } from '../queue/default-pool.js';
import { Ffmpeg, fileUrl, inputFile } from './ffmpeg.js';
import { matrixOf, type Track } from './reader.js';

const MP4 = { muxer: ['mp4', '-movflags', '+faststart'], video: ['libx264'], audio: 'aac', holds: /^(aac|mp3)$/ };

/** How each kind of file is written, and the sound that is copied into it as it is. */
const CONTAINERS = {
  mp4: MP4,
  m4v: MP4,
  mov: { ...MP4, muxer: ['mov', '-movflags', '+faststart'], holds: /^(aac|mp3|alac|pcm_s\d+le)$/ },
  mkv: { ...MP4, muxer: ['matroska'], holds: /^(aac|mp3|e?ac3|opus|vorbis|flac|pcm_s\d+le)$/ },
  webm: {
    muxer: ['webm'],
    video: ['libvpx-vp9', '-b:v', '0', '-row-mt', '1'],
    audio: 'libopus',
    holds: /^(opus|vorbis)$/,
  },
};

export type Container = keyof typeof CONTAINERS;

/** Whether a file's name says that it is a film. */
export function isFilm(path: string): boolean {
  return /\.(mp4|m4v|mov|mkv|webm|avi|mpe?g|m2?ts|ts|wmv|flv|ogv|3gp|mxf|y4m)$/i.test(path);
}

export function containerOf(path: string, format = extname(path).slice(1)): Container | undefined {
  return (Object.keys(CONTAINERS) as Container[]).find((name) => name === format.toLowerCase());
}

export interface FilmSettings {
  /** Where ffmpeg writes, and what errors call that. */
  path: string;
  name: string;
  container: Container;
  track: Track;
  /** Where the sound is cut off. */
  seconds: number | undefined;
  quality: number | undefined;
  keepMetadata: boolean | undefined;
  /** Red, green and blue, from 0 to 255. */
  background: number[];
}

function argumentsOf({ path, container, track, seconds, quality, keepMetadata }: FilmSettings, size: string): string[] {
  const [{ muxer, video, audio, holds }, { rate, aspect, colour, sound }] = [CONTAINERS[container], track];
  const tags = ['colorspace', 'color_primaries', 'color_trc'].flatMap((tag, i) =>
    colour[i] ? [`${tag}=${colour[i]}`] : [],
  );
  const filters = [`setsar=${aspect}:max=65535`, ...(tags.length > 0 ? [`setparams=range=tv:${tags.join(':')}`] : [])];
  const [worst, usual] = container === 'webm' ? [63, 31] : [51, 23];
  // 100 is as good as the eye can tell, and 75 about what the encoder gives by itself.
  const crf = quality === undefined ? usual : Math.min(worst, Math.round((usual * (129 - quality)) / 54));
  return [
    ...['-f', 'rawvideo', '-pix_fmt', 'yuv420p', '-s', size, '-framerate', rate, '-i', 'pipe:0'],
    ...(sound
      ? [...(seconds ? ['-t', seconds.toFixed(6)] : []), ...inputFile(sound.path), '-map', '0:v', '-map', '1:a']
      : []),
    ...(sound?.codecs.flatMap((codec, index) => [`-c:a:${index}`, holds.test(codec) ? 'copy' : audio]) ?? []),
    ...(sound && keepMetadata ? ['-map_metadata', '1'] : []),
    ...['-vf', filters.join(), '-c:v', ...video, '-crf', String(crf), '-f', ...muxer, '-y', fileUrl(path)],
  ];
}

/** Draws into textures, whose memory is freed at once and not when the collector gets round to it. */
async function drawTexture(renderCall: RenderCall): Promise<Raster<Addon.Texture>> {
  const { frame: rect, request } = renderCall;
  checkPixels('The output', rect[2], rect[3], request.settings.pixels);
  const pictures = request.signature.outputs.map((): Raster<Addon.Texture> => {
    const data = native(() => addon.Texture.offscreen(rect, true));
    return { data, pixelType: 'u8', rect, channels: 4, stride: 4 * rect[2], pixelSize: [1, 1] };
  });
  await drawLater(
    defaultPool(),
    renderCall,
    { priority: 0 },
    () => pictures,
    () => {},
  );
  for (const { data } of pictures.slice(1)) data.dispose();
  return pictures[0] as Raster<Addon.Texture>;
}

/** H.264 needs an even width and height, so the last column or row is repeated. */
async function evened(picture: Raster<Addon.Texture>): Promise<Raster<Addon.Texture>> {
  const [x, y, width, height] = picture.rect;
  if (width % 2 === 0 && height % 2 === 0) return picture;
  const [program, frame] = [Program.of(copier()), [x, y, width + (width % 2), height + (height % 2)] as Rect];
  const request = new Request(program.signature, () => picture, { src: picture }, {}, { edge: 'clamp' });
  return drawTexture({ program, request, frame, span: frame }).finally(() => picture.data.dispose());
}

export class FilmWriter {
  readonly #settings: FilmSettings;
  #ffmpeg: Ffmpeg | undefined;
  #frame = Buffer.alloc(0);
  /** Ends when ffmpeg has taken the last frame. The next is drawn meanwhile. */
  #written: Promise<unknown> = Promise.resolve();

  constructor(settings: FilmSettings) {
    this.#settings = settings;
  }

  async draw(renderCall: RenderCall): Promise<void> {
    const { data, rect } = await evened(await drawTexture(renderCall));
    const [{ name, track, background }, [, , width, height]] = [this.#settings, rect];
    if (!this.#ffmpeg) this.#frame = Buffer.alloc(1.5 * width * height);
    this.#ffmpeg ??= new Ffmpeg(argumentsOf(this.#settings, `${width}x${height}`), `write ${name}`);
    if (await this.#written) await this.finish();
    native(() => data.toVideo(this.#frame, MATRICES[matrixOf(track)], background));
    data.dispose();
    const { stdin } = this.#ffmpeg.child;
    this.#written = new Promise((resolve) => stdin.write(this.#frame, resolve));
  }

  async finish(): Promise<void> {
    const failure = await this.#written;
    this.#ffmpeg?.child.stdin.end();
    await this.#ffmpeg?.ended;
    // Ffmpeg can report that the disk is full, and then exit with 0.
    const [error] =
      this.#ffmpeg?.errors.filter((error) => /writing|closing|muxing|space|too large|quota/i.test(error)) ?? [];
    if (error) throw coded(new Error(`ffmpeg could not write ${this.#settings.name}: ${error}`), 'ERR_FFMPEG');
    if (failure) throw new Error(`ffmpeg stopped taking frames for ${this.#settings.name}`);
  }

  /** Resolves when ffmpeg has let go of the file. */
  async close(): Promise<void> {
    this.#ffmpeg?.stop();
    await this.#ffmpeg?.ended.catch(() => {});
  }
}
