import sharp, { type Metadata, type Sharp } from 'sharp';
import { coded, messageOf } from '../core/errors.js';
import { checkPixels, DEFAULT_PIXEL_LIMIT } from '../core/image.js';
import type { Channels, Image } from '../core/types.js';
import { applied, copier } from '../kernel/convert.js';

type Decoded = Image & { channels: Channels };

/** Sharp's buffers are external, and such memory cannot be transferred. Its `toUint8Array` gives the ordinary kind. */
async function pixels(pipeline: Sharp, depth: 'uchar' | 'ushort' | 'float'): Promise<Decoded> {
  const { data, info } = await pipeline.raw({ depth }).toUint8Array();
  const View = { uchar: Uint8ClampedArray, ushort: Uint16Array, float: Float32Array }[depth];
  const view = new View(data.buffer as ArrayBuffer, data.byteOffset, data.byteLength / View.BYTES_PER_ELEMENT);
  return { data: view, width: info.width, height: info.height, channels: info.channels };
}

/** The value that stands for 1, in the depths that sharp can give only as they are. */
const FULL_SCALES: Partial<Record<Metadata['depth'], number>> = {
  char: 127,
  short: 32767,
  int: 2 ** 31 - 1,
  uint: 2 ** 32 - 1,
  float: 1,
  double: 1,
};

/** Any change of colour space would clip such values, so they stay in the one that they were read in. */
async function floats(
  open: (ignoreIcc: boolean) => Sharp,
  { space, channels, depth }: Metadata,
  fullScale: number,
): Promise<Decoded> {
  if (!['b-w', 'grey16', 'srgb', 'rgb16', 'scrgb', 'rgb', 'multiband'].includes(space))
    throw new Error(`${depth} samples in ${space} cannot be converted to sRGB`);
  const image = await pixels(open(true).toColourspace(space), 'float');
  if (channels === 2 && image.channels === 1) {
    // Sharp drops the alpha of raw grey.
    const alpha = await pixels(open(true).toColourspace(space).extractChannel(1), 'float');
    image.data = Float32Array.from(
      { length: 2 * image.data.length },
      (_, i) => (i % 2 ? alpha : image).data[i >> 1] as number,
    );
    image.channels = 2;
  }
  if (fullScale !== 1) image.data = image.data.map((level) => level / fullScale);
  const { data } = image.channels === 4 ? image : applied(copier(), image);
  return {
    ...image,
    data: depth === 'short' ? Int16Array.from(data, (value) => Math.round(value * fullScale)) : data,
    channels: 4,
  };
}

/** `name` stands for the bytes in errors. */
export async function decode(bytes: Uint8Array, name: string): Promise<Decoded> {
  const open = (ignoreIcc: boolean) =>
    sharp(bytes, { autoOrient: true, limitInputPixels: false, failOn: 'truncated', ignoreIcc });
  const refuse = (problem: string) => (cause: unknown) => {
    throw coded(
      new Error(
        `${name} ${problem}: ${
          messageOf(cause)
            .replace(/^Input buffer (contains )?/i, '')
            .split('\n')[0]
        }`,
        { cause },
      ),
      'ERR_IMAGE',
    );
  };
  const metadata = await (async () => open(false).metadata())().catch(refuse('is not an image that can be read'));
  checkPixels(name, metadata.width, metadata.height, DEFAULT_PIXEL_LIMIT);

  const damaged = refuse(`is a damaged ${metadata.format.toUpperCase()} image`);
  const fullScale = FULL_SCALES[metadata.depth];
  if (fullScale) return floats(open, metadata, fullScale).catch(refuse('cannot be read'));
  if (metadata.depth !== 'ushort')
    return pixels(open(false).toColourspace('srgb').ensureAlpha(), 'uchar').catch(damaged);
  // Left to itself, sharp takes a profiled 16-bit picture to Display P3 and leaves it there.
  const isProfiled = metadata.hasProfile && metadata.space === 'rgb16';
  const deep = open(isProfiled).toColourspace('rgb16').ensureAlpha();
  return pixels(isProfiled ? deep.withIccProfile('srgb') : deep, 'ushort').catch(damaged);
}
