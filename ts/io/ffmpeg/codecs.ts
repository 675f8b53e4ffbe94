// The kinds of film that can be written, and the encoders that ffmpeg may have for each.

import { extname } from 'node:path';
import type { Run } from '../clip.js';
import { filmError, INSTALL_ADVICE, pathOf, ToolProcess } from './process.js';

export interface Encoder {
  name: string;
  /** Whether it takes more than 8 bits. */
  isDeep: boolean;
  /** For a quality from 1 to 100, and the pixels in a second. */
  options(quality: number, pixelRate: number): string[];
}

/** What an encoder gives by itself. At 100 the eye can tell no difference. */
export const USUAL_QUALITY = 75;

const crf =
  (usual: number, worst: number, ...more: string[]) =>
  (quality: number) => [...['-crf', String(Math.min(worst, Math.round((usual * (129 - quality)) / 54)))], ...more];
const bitRate = (quality: number, pixelRate: number) => [
  ...['-b:v', String(Math.round(Math.max(2e5, 0.1 * pixelRate) * 2 ** ((quality - USUAL_QUALITY) / 15)))],
];

/** Each codec's encoders, the best first, and its pixel formats. */
export const CODECS = {
  h264: {
    encoders: [
      { name: 'libx264', isDeep: true, options: crf(23, 51) },
      { name: 'libopenh264', isDeep: false, options: bitRate },
      { name: 'h264_videotoolbox', isDeep: false, options: bitRate },
      { name: 'h264_mf', isDeep: false, options: bitRate },
    ],
    formats: { plain: 'yuv420p', deep: 'yuv420p10le' },
  },
  hevc: {
    encoders: [{ name: 'libx265', isDeep: true, options: crf(28, 51, '-x265-params', 'log-level=error') }],
    formats: { plain: 'yuv420p', deep: 'yuv420p10le' },
  },
  vp9: {
    encoders: [{ name: 'libvpx-vp9', isDeep: true, options: crf(31, 63, '-b:v', '0', '-row-mt', '1') }],
    formats: { plain: 'yuv420p', deep: 'yuv420p10le', alpha: 'yuva420p' },
  },
  av1: {
    encoders: [
      { name: 'libsvtav1', isDeep: true, options: crf(35, 63) },
      { name: 'libaom-av1', isDeep: true, options: crf(32, 63, '-b:v', '0', '-cpu-used', '6') },
    ],
    formats: { plain: 'yuv420p', deep: 'yuv420p10le' },
  },
  prores: {
    encoders: [{ name: 'prores_ks', isDeep: true, options: () => [] }],
    formats: { plain: 'yuv422p10le', deep: 'yuv422p10le', alpha: 'yuva444p10le', deepAlpha: 'yuva444p10le' },
  },
  ffv1: {
    encoders: [{ name: 'ffv1', isDeep: true, options: () => ['-level', '3'] }],
    formats: { plain: 'bgr0', deep: 'gbrp16le', alpha: 'bgra', deepAlpha: 'gbrap16le' },
  },
} satisfies Record<string, { encoders: Encoder[]; formats: Formats }>;

export interface Formats {
  plain: string;
  deep: string;
  alpha?: string;
  deepAlpha?: string;
}

export type Codec = keyof typeof CODECS;

export interface Container {
  muxer: string;
  /** The first is the default, and the first that has alpha is the default for that. */
  codecs: Codec[];
  /** Encoders for sound, the best first. */
  soundEncoders: string[];
  /** The sound that is copied into it as it is. */
  holds: RegExp;
}

const MP4: Container = {
  muxer: 'mp4',
  codecs: ['h264', 'hevc', 'av1', 'vp9'],
  soundEncoders: ['aac'],
  holds: /^(aac|mp3)$/,
};

export const CONTAINERS = {
  mp4: MP4,
  m4v: MP4,
  mov: { ...MP4, muxer: 'mov', codecs: ['h264', 'hevc', 'prores'], holds: /^(aac|mp3|alac|pcm_s\d+le)$/ },
  mkv: {
    ...MP4,
    muxer: 'matroska',
    codecs: ['h264', 'hevc', 'av1', 'vp9', 'prores', 'ffv1'],
    holds: /^(aac|mp3|e?ac3|opus|vorbis|flac|pcm_s\d+le)$/,
  },
  webm: { muxer: 'webm', codecs: ['vp9', 'av1'], soundEncoders: ['libopus', 'libvorbis'], holds: /^(opus|vorbis)$/ },
} satisfies Record<string, Container>;

export type FilmFormat = keyof typeof CONTAINERS;

export function filmFormatNamed(name: string): FilmFormat | undefined {
  return (Object.keys(CONTAINERS) as FilmFormat[]).find((format) => format === name.toLowerCase());
}

/** A codec by its own name, or by that of one of its encoders. */
export function codecNamed(given: string): Codec | undefined {
  const name = given
    .toLowerCase()
    .replace('.', '')
    .replace(/^h265$/, 'hevc');
  return (Object.keys(CODECS) as Codec[]).find(
    (codec) => codec === name || CODECS[codec].encoders.some((encoder) => encoder.name === name),
  );
}

/** Whether a file's name says that it is a film. */
export function isFilm(path: string): boolean {
  return /^\.(mp4|m4v|mov|mkv|webm|avi|mpe?g|m2?ts|ts|wmv|flv|ogv|3gp|mxf|y4m)$/i.test(extname(path));
}

export function isSoundFile(path: string): boolean {
  return /^\.(mp3|wav|m4a|aac|flac|og[ag]|opus|aiff?|caf|wma|ac3|mka)$/i.test(extname(path));
}

/** By the path of the program, and the PATH. */
const known = new Map<string, Set<string>>();

export async function encodersOf(run: Run): Promise<Set<string>> {
  const key = `${pathOf('ffmpeg')}\0${process.env.PATH}`;
  if (!known.has(key)) {
    const list = await new ToolProcess('ffmpeg', ['-encoders'], 'list its encoders', run).output();
    known.set(key, new Set(list.match(/(?<=^ [VA][\w.]{5} )[\w-]+/gm)));
  }
  return known.get(key) as Set<string>;
}

export function missingEncoder(names: string[], purpose: string): Error {
  const advice = `${INSTALL_ADVICE} in a build that has one, or choose another format, such as .webm or .mp4`;
  return filmError(`This ffmpeg has no encoder for ${purpose}: none of ${names.join(', ')}. ${advice}`);
}
