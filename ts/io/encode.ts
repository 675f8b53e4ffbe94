import sharp, { type Metadata, type Sharp } from 'sharp';
import { integer } from '../core/check.js';
import { coded, messageOf, show, wrongType, wrongValue } from '../core/errors.js';
import { checkImage } from '../core/image.js';
import type { Channels, Image, PixelType } from '../core/types.js';
import type { Clip } from '../kernel/clips.js';
import { applied, copier } from '../kernel/convert.js';
import { floatTiff } from './float-tiff.js';
import { reopened, withMetadata } from './metadata.js';

const FORMATS = ['png', 'jpeg', 'webp', 'tiff', 'avif', 'gif'] as const;

export type Format = (typeof FORMATS)[number];

/** How to write an image. */
export interface WriteOptions {
  /** `png`, `jpeg`, `webp`, `tiff`, `avif` or `gif`. By default the file's extension tells. */
  format?: string | undefined;
  /** For a lossy format, from 1 to 100. By default 90. */
  quality?: number | undefined;
  /** Keeps every level in WebP or AVIF, as PNG and TIFF always do. */
  lossless?: boolean | undefined;
  /** The CSS colour that transparency is laid on in a JPEG. By default white. */
  background?: string | undefined;
}

export const WRITE_OPTIONS = ['format', 'quality', 'lossless', 'background'];

/** {@link WriteOptions}, checked and filled in. */
export interface Encoding {
  format: Format;
  quality: number;
  lossless: boolean;
  background: string;
}

/** The format that a name or an extension stands for. */
export function formatNamed(name: string): Format | undefined {
  const spelt = name
    .toLowerCase()
    .replace(/^(jpg|jpe|jfif)$/, 'jpeg')
    .replace(/^tif$/, 'tiff');
  return FORMATS.find((format) => format === spelt);
}

export function checkFormat(name: unknown): Format {
  const format = typeof name === 'string' ? formatNamed(name) : undefined;
  if (!format)
    throw wrongValue(
      `Cannot write ${name ? `the format ${show(name)}` : 'a file with no extension'}. Use one of: ${FORMATS.join(', ')}`,
    );
  return format;
}

export function checkEncoding({
  format: name,
  quality = 90,
  lossless = false,
  background = '#fff',
}: WriteOptions): Encoding {
  const format = checkFormat(name);
  if (typeof lossless !== 'boolean') throw wrongType('lossless', 'true or false', lossless);
  if (lossless && (format === 'jpeg' || format === 'gif'))
    throw wrongValue(`A ${format.toUpperCase()} cannot be lossless. Use PNG, WebP, TIFF or AVIF`);
  return { format, quality: integer('quality', quality, 1, 100), lossless, background: checkBackground(background) };
}

export function checkBackground(background: string): string {
  try {
    sharp().flatten({ background });
    return background;
  } catch {
    throw wrongValue(`The background ${show(background)} is no colour. Write one as '#ff8800' or 'navy'`);
  }
}

export function holdsAnimation(format: string): boolean {
  return format === 'gif' || format === 'webp';
}

/** The most that a format keeps of a pixel type. */
function storedType(pixelType: PixelType, format: Format): PixelType {
  if (pixelType === 'u8' || (format !== 'png' && format !== 'tiff')) return 'u8';
  return pixelType === 'f32' && format === 'tiff' ? 'f32' : 'u16';
}

function packed(image: unknown, format: Format): Image & { channels: Channels } {
  const { data, rect, channels, stride, pixelType } = checkImage('image', image, Number.POSITIVE_INFINITY);
  const [, , width, height] = rect;
  const options = { pixelType: storedType(pixelType, format), channels, limits: { pixels: width * height } };
  return { ...applied(copier(), { data, width, height, channels, stride }, options), channels };
}

/** Sharp writes bytes in sRGB unless it is told otherwise. */
function spaceOf({ data, channels }: Clip['frames'][0]): string {
  return data instanceof Uint16Array ? (channels < 3 ? 'grey16' : 'rgb16') : channels < 3 ? 'b-w' : 'srgb';
}

/** A pipeline that starts from a copy of a clip's pixels, at the depth that `format` keeps. */
function sharpOf({ frames, delays, loop }: Clip, format: Format): Sharp {
  const copies = frames.map((frame) => packed(frame, frames.length > 1 ? 'gif' : format)) as Clip['frames'];
  const [{ data, width, height, channels }] = copies;
  if (copies.some((frame) => frame.width !== width || frame.height !== height))
    throw wrongValue('The frames of an animation must all have one size');
  const strip = copies.length > 1 ? Buffer.concat(copies.map(({ data }) => new Uint8Array(data.buffer))) : data;
  const raw = { width, height: height * copies.length, channels, ...(copies.length > 1 && { pageHeight: height }) };
  const pipeline = sharp(strip, { raw, limitInputPixels: false }).toColourspace(spaceOf(copies[0]));
  if (!delays) return pipeline;
  const timing = { delay: delays.slice(0, copies.length), loop: loop ?? 0, force: false };
  return pipeline.gif({ ...timing, keepDuplicateFrames: true }).webp(timing);
}

/** A pipeline for the caller to go on with. Files keep its 16 bits, and raw bytes are scaled down from them. */
export async function sharpForCaller(clip: Clip): Promise<Sharp> {
  const pixels = sharpOf(clip, 'png');
  if ((await pixels.metadata()).depth !== 'ushort') return pixels;
  const deep = await reopened(pixels);
  // Sharp cuts 16-bit levels off at 255 when it is asked for raw bytes. A clone knows only this default.
  const raw = deep.raw.bind(deep);
  const { options: settings } = deep as unknown as { options: { rawDepth: string; colourspace: string } };
  settings.rawDepth = 'ushort';
  deep.raw = (options) => {
    const { depth = 'uchar' } = options ?? {};
    if (depth === 'uchar' && settings.colourspace === 'rgb16') deep.toColourspace('srgb');
    return raw({ ...options, depth });
  };
  return deep;
}

/** The bytes of an image file. The pixels are copied before this returns. Only GIF and WebP take several frames. */
export async function encode(clip: Clip, encoding: Encoding, metadata?: Metadata): Promise<Buffer> {
  const [{ format, quality, lossless, background }, [first]] = [encoding, clip.frames];
  if (format === 'tiff' && checkImage('image', first, Number.POSITIVE_INFINITY).pixelType === 'f32') {
    const { data, width, height, channels } = packed(first, format);
    return floatTiff(data as Float32Array, width, height, channels);
  }
  const pixels = sharpOf(clip, format);
  const settings = {
    png: {},
    gif: {},
    tiff: { compression: 'deflate' },
    jpeg: { quality },
    avif: { quality, lossless },
    webp: { quality, lossless, exact: true },
  };
  try {
    const pipeline = metadata ? await withMetadata(pixels, metadata, clip.frames.length === 1) : pixels;
    if (format === 'jpeg') pipeline.flatten({ background });
    return await pipeline.toFormat(format, settings[format]).toBuffer();
  } catch (cause) {
    throw coded(new Error(`Could not encode the image as ${format}: ${messageOf(cause)}`, { cause }), 'ERR_IMAGE');
  }
}

/** A clip of one frame. */
export function still(image: Image): Clip {
  return { frames: [image] as Clip['frames'] };
}
