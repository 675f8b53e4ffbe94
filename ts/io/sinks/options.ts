// What is to be written, checked before any work is done.

import { flag, integer, optional, optionsOf } from '../../core/check.js';
import { show, wrongValue } from '../../core/errors.js';
import type { Channels } from '../../core/types.js';
import {
  checkBackground,
  checkEncoding,
  checkFormat,
  type Encoding,
  WRITE_OPTIONS,
  type WriteOptions,
} from '../encode.js';
import {
  CODECS,
  CONTAINERS,
  type Codec,
  codecNamed,
  type FilmFormat,
  filmFormatNamed,
  USUAL_QUALITY,
} from '../ffmpeg/codecs.js';
import { RUN_OPTIONS, type RunOptions } from '../run.js';

/** How to run a pipeline and encode its result. */
export interface OutputOptions extends WriteOptions, RunOptions {
  /** `png`, `jpeg`, `webp`, `tiff`, `avif`, `gif`, `mp4`, `mov`, `mkv` or `webm`. By default the file's extension tells. */
  format?: string | undefined;
  /** From 1 to 100. By default 90 for pictures, and 75 for films. */
  quality?: number | undefined;
  /** Keeps the source's EXIF, XMP and resolution, or a film's title and date. */
  keepMetadata?: boolean | undefined;
  /** For a film: `h264`, `hevc`, `vp9`, `av1`, `prores` or `ffv1`. By default H.264, and VP9 in WebM. */
  codec?: string | undefined;
  /** Whether to keep alpha. By default pictures do, and so do WebM and MOV when they are made of a film that has it. */
  transparent?: boolean | undefined;
  /** For a picture: grey, grey and alpha, RGB or RGBA. */
  channels?: Channels | undefined;
}

export interface PictureOutput extends Encoding {
  kind: 'picture';
  keepMetadata: boolean;
  /** Whether it is laid on the background although the format could keep its alpha. */
  isFlattened: boolean;
  channels: Channels | undefined;
}

export interface FilmOutput {
  kind: 'film';
  format: FilmFormat;
  codec: Codec | undefined;
  quality: number;
  background: string;
  transparent: boolean | undefined;
  keepMetadata: boolean;
}

export type Output = PictureOutput | FilmOutput;

export function splitOptions(options: unknown): { writing: OutputOptions; running: RunOptions } {
  const known = [...WRITE_OPTIONS, 'keepMetadata', 'codec', 'transparent', 'channels', ...RUN_OPTIONS];
  const { signal, timeout, onProgress, limits, pixelType, ...writing }: OutputOptions = optionsOf(
    options,
    known,
    'throw',
  );
  return { writing, running: { signal, timeout, onProgress, limits, pixelType } };
}

function checkCodec(name: unknown, format: FilmFormat): Codec {
  const codec = typeof name === 'string' ? codecNamed(name) : undefined;
  const { codecs }: { codecs: Codec[] } = CONTAINERS[format];
  if (!codec || !codecs.includes(codec))
    throw wrongValue(`An .${format} file cannot have the codec ${show(name)}. Use one of: ${codecs.join(', ')}`);
  return codec;
}

export function holdsAlpha(codec: Codec): boolean {
  return 'alpha' in CODECS[codec].formats;
}

function checkFilm(format: FilmFormat, options: OutputOptions): FilmOutput {
  const { quality = USUAL_QUALITY, background = '#fff', lossless = false, channels, keepMetadata } = options;
  const transparent = optional('transparent', options.transparent, flag);
  const named = optional('codec', options.codec, (_, name) => checkCodec(name, format));
  const codec = flag('lossless', lossless) && format === 'mkv' ? (named ?? 'ffv1') : named;
  if (lossless && codec !== 'ffv1')
    throw wrongValue('A film that plays everywhere cannot be lossless. Try a quality of 100, or FFV1 in .mkv');
  if (channels !== undefined) throw wrongValue('`channels` is for pictures. For a film with alpha, use `transparent`');
  if (transparent && (codec ? !holdsAlpha(codec) : CONTAINERS[format].muxer === 'mp4'))
    throw wrongValue(`${codec ?? format} cannot be transparent. Use VP9 in .webm, or ProRes in .mov`);
  return {
    ...{ kind: 'film', format, codec, transparent },
    quality: integer('quality', quality, 1, 100),
    background: checkBackground(background),
    keepMetadata: Boolean(keepMetadata),
  };
}

/** `usualFormat` counts if the options name none. */
export function checkOutput(options: OutputOptions, usualFormat: string): Output {
  const { format = usualFormat, quality, lossless, background, codec, keepMetadata } = options;
  const film = typeof format === 'string' ? filmFormatNamed(format) : undefined;
  if (film) return checkFilm(film, options);
  const encoding = checkEncoding({
    format: checkFormat(format, ['mp4', 'mov', 'mkv', 'webm']),
    quality,
    lossless,
    background,
  });
  const transparent = optional('transparent', options.transparent, flag);
  const channels = optional('channels', options.channels, (name, value) => integer(name, value, 1, 4) as Channels);
  if (codec !== undefined) throw wrongValue(`\`codec\` is for films, and ${encoding.format} is a picture`);
  if (transparent && encoding.format === 'jpeg') throw wrongValue('A JPEG cannot be transparent. Use PNG or WebP');
  return {
    kind: 'picture',
    ...encoding,
    keepMetadata: Boolean(keepMetadata),
    isFlattened: transparent === false,
    channels,
  };
}
