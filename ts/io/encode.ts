import sharp, { type Metadata, type Sharp } from 'sharp';
import { integer } from '../core/check.js';
import { coded, messageOf, show, wrongType, wrongValue } from '../core/errors.js';
import { checkImage } from '../core/image.js';
import type { Channels, Image, PixelType } from '../core/types.js';
import { applied, copier } from '../kernel/convert.js';
import { floatTiff } from './float-tiff.js';
import { reopened, withMetadata } from './metadata.js';

const FORMATS = ['png', 'jpeg', 'webp', 'tiff', 'avif', 'gif'] as const;

export type Format = (typeof FORMATS)[number];

/** One frame, or several of one size. */
export interface Frames {
  frames: readonly [Image, ...Image[]];
  /** Milliseconds for each frame of an animation. */
  delays?: number[] | undefined;
  /** How often it plays, with 0 for ever. */
  loop?: number | undefined;
}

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

/** `others` are the further formats that the caller knows. */
export function checkFormat(name: unknown, others: string[] = []): Format {
  const format = typeof name === 'string' ? formatNamed(name) : undefined;
  if (!format)
    throw wrongValue(
      `Cannot write ${name ? `the format ${show(name)}` : 'a file with no extension'}. Use one of: ${[...FORMATS, ...others].join(', ')}`,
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

export function checkBackground(given: unknown): string {
  const background = given as string;
  try {
    sharp().flatten({ background });
    return background;
  } catch {
    throw wrongValue(`The background ${show(background)} is no colour. Write one as '#ff8800' or 'navy'`);
  }
}

/** Red, green, blue and alpha of a CSS colour, from 0 to 255. */
export async function levelsOf(background: string): Promise<number[]> {
  const create = { width: 1, height: 1, channels: 4, background: checkBackground(background) } as const;
  return [...(await sharp({ create }).raw().toBuffer())];
}

export function holdsAnimation(format: string): format is 'gif' | 'webp' {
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
function spaceOf({ data, channels }: Image & { channels: Channels }): string {
  return data instanceof Uint16Array ? (channels < 3 ? 'grey16' : 'rgb16') : channels < 3 ? 'b-w' : 'srgb';
}

/** A pipeline that starts from a copy of a clip's pixels, at the depth that `format` keeps. */
function sharpOf({ frames, delays, loop }: Frames, format: Format): Sharp {
  const first = packed(frames[0], frames.length > 1 ? 'gif' : format);
  const copies = [first, ...frames.slice(1).map((frame) => packed(frame, 'gif'))];
  const { data, width, height, channels } = first;
  if (copies.some((frame) => frame.width !== width || frame.height !== height))
    throw wrongValue('The frames of an animation must all have one size');
  const strip = copies.length > 1 ? Buffer.concat(copies.map(({ data }) => new Uint8Array(data.buffer))) : data;
  const raw = { width, height: height * copies.length, channels, ...(copies.length > 1 && { pageHeight: height }) };
  const pipeline = sharp(strip, { raw, limitInputPixels: false }).toColourspace(spaceOf(first));
  if (!delays) return pipeline;
  const timing = { delay: delays.slice(0, copies.length), loop: loop ?? 0, force: false };
  return pipeline.gif({ ...timing, keepDuplicateFrames: true }).webp(timing);
}

/** A pipeline for the caller to go on with. Files keep its 16 bits, and raw bytes are scaled down from them. */
export async function sharpForCaller(clip: Frames): Promise<Sharp> {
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
export async function encode(clip: Frames, encoding: Encoding, metadata?: Metadata): Promise<Buffer> {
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

export function still(image: Image): Frames {
  return { frames: [image] };
}
