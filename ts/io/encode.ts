import sharp from 'sharp';
import { integer } from '../core/check.js';
import { coded, messageOf, show, wrongValue } from '../core/errors.js';
import { checkImage } from '../core/image.js';
import type { Image, PixelData, PixelType } from '../core/types.js';
import { applied, copier } from '../kernel/convert.js';
import { floatTiff } from './float-tiff.js';

const FORMATS = ['png', 'jpeg', 'webp', 'tiff', 'avif', 'gif'] as const;

export type Format = (typeof FORMATS)[number];

/** The format that a name or an extension stands for. */
export function formatNamed(name: string): Format | undefined {
  const spelt = name.toLowerCase().replace(/^jpg$/, 'jpeg').replace(/^tif$/, 'tiff');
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

/** The most that a format keeps of a pixel type. */
function storedType(pixelType: PixelType, format: Format): PixelType {
  if (pixelType === 'u8' || (format !== 'png' && format !== 'tiff')) return 'u8';
  return pixelType === 'f32' && format === 'tiff' ? 'f32' : 'u16';
}

function failed(format: Format): (cause: unknown) => never {
  return (cause) => {
    throw coded(new Error(`Could not encode the image as ${format}: ${messageOf(cause)}`, { cause }), 'ERR_IMAGE');
  };
}

/** The bytes of an image file. The pixels are copied before this returns. */
export function encode(image: unknown, formatName: unknown, quality: unknown = 90): Promise<Uint8Array> {
  const { data, rect, channels, stride, pixelType } = checkImage('image', image, Number.POSITIVE_INFINITY);
  const [[, , width, height], format, level] = [rect, checkFormat(formatName), integer('quality', quality, 1, 100)];
  const stored = storedType(pixelType, format);
  const packed = applied(
    copier(),
    { data, width, height, channels, stride },
    { pixelType: stored, channels, limits: { pixels: width * height } },
  );
  if (packed.data instanceof Float32Array) return Promise.resolve(floatTiff(packed.data, width, height, channels));

  const space = stored === 'u16' ? (channels < 3 ? 'grey16' : 'rgb16') : channels < 3 ? 'b-w' : 'srgb';
  const settings = {
    png: {},
    gif: {},
    tiff: { compression: 'deflate' },
    jpeg: { quality: level },
    avif: { quality: level },
    webp: { quality: level, exact: true },
  };
  const pipeline = sharp(packed.data, { raw: { width, height, channels }, limitInputPixels: false }).toColourspace(
    space,
  );
  return pipeline.toFormat(format, settings[format]).toBuffer().catch(failed(format));
}

/** An endless loop of frames of one size. */
export function encodeAnimation(
  frames: Image[],
  format: 'gif' | 'webp',
  fps: number,
  quality = 90,
): Promise<Uint8Array> {
  const { width, height } = frames[0] as Image;
  if (frames.some((frame) => frame.width !== width || frame.height !== height))
    throw wrongValue('The frames of an animation must all have one size');
  const bytes = (data: PixelData) => new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
  const strip = Buffer.concat(frames.map((frame) => bytes(applied(copier(), frame, { pixelType: 'u8' }).data)));
  const pipeline = sharp(strip, {
    raw: { width, height: height * frames.length, channels: 4, pageHeight: height },
    limitInputPixels: false,
  });
  const timing = { loop: 0, delay: frames.map(() => Math.round(1000 / fps)) };
  return (
    format === 'gif' ? pipeline.gif({ ...timing, keepDuplicateFrames: true }) : pipeline.webp({ ...timing, quality })
  )
    .toBuffer()
    .catch(failed(format));
}
