import sharp, { type Metadata, type Sharp } from 'sharp';
import { coded, messageOf } from '../core/errors.js';
import { checkPixels, DEFAULT_PIXEL_LIMIT } from '../core/image.js';
import type { Channels, Image } from '../core/types.js';
import type { Clip } from '../kernel/clips.js';
import { applied, copier } from '../kernel/convert.js';
import { decodeCube, isCube } from './cube.js';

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
  const { data } =
    image.channels === 4 ? image : applied(copier(), image, { limits: { pixels: image.width * image.height } });
  return {
    ...image,
    data: depth === 'short' ? Int16Array.from(data, (value) => Math.round(value * fullScale)) : data,
    channels: 4,
  };
}

/** A file's pixels, and what it says about them. */
export interface DecodedFile extends Clip {
  /** What errors and warnings call it. */
  name: string;
  metadata?: Metadata | undefined;
}

export interface DecodeOptions {
  /** All the frames of an animation, and not the first alone. */
  isWhole?: boolean | undefined;
  /** A width and a height to cover. One of them may be 0, which keeps the proportions. */
  resize?: readonly [number, number] | undefined;
  /** The most pixels in one frame. All frames together may have that many, or the usual limit. */
  pixels?: number | undefined;
  /** Of the file that these bytes were made from, which has their delays. */
  original?: Metadata;
}

/** What a sound file is, if sharp has no decoder for it. */
function foreignFormat(bytes: Uint8Array): string | undefined {
  const start = Buffer.from(bytes.subarray(0, 32)).toString('latin1');
  const advice = 'Convert it to JPEG or PNG first';
  if (/^.{4}ftyp(hei[cxms]|hev[cx]|mif1.*hei[cx])/s.test(start))
    return `a HEIC photo, and sharp's prebuilt binary has no decoder for those. ${advice}`;
  if (/^BM.{4}\0{4}/s.test(start)) return `a BMP file, which sharp cannot read. ${advice}`;
  if (/^.{4}ftyp(isom|mp4|qt|M4V)|^.E\xdf\xa3/s.test(start))
    return 'a film. `pixelbend run` takes those, if the name ends in .mp4, .mov, .mkv or the like';
  return undefined;
}

/** `name` stands for the bytes in errors. */
export async function decodeFile(bytes: Uint8Array, name: string, options: DecodeOptions): Promise<DecodedFile> {
  const refuse = (problem: string) => (cause: unknown) => {
    const [reason] = messageOf(cause)
      .replace(/^Input buffer (contains )?/i, '')
      .split('\n');
    const foreign = foreignFormat(bytes);
    throw coded(new Error(foreign ? `${name} is ${foreign}` : `${name} ${problem}: ${reason}`, { cause }), 'ERR_IMAGE');
  };
  const settings = { autoOrient: true, limitInputPixels: false, failOn: 'truncated' } as const;
  const metadata = await (async () => sharp(bytes, settings).metadata())().catch((error) =>
    isCube(bytes) ? undefined : refuse('is not an image that can be read')(error),
  );
  if (!metadata) return { name, frames: [decodeCube(bytes, name)] };

  const { delay, loop } = options.original ?? metadata;
  const count = options.isWhole && delay ? (metadata.pages ?? 1) : 1;
  const [{ width, height }, [across, down] = []] = [metadata.autoOrient, options.resize];
  const { pixels = DEFAULT_PIXEL_LIMIT } = options;
  const checkSize = (width: number, height: number) => {
    checkPixels(name, width, height, pixels);
    checkPixels(name, width, height * count, Math.max(pixels, DEFAULT_PIXEL_LIMIT));
  };
  const scale = across ? across / width : (down ?? height) / height;
  checkSize(width, height);
  checkSize(across || Math.round(width * scale), down || Math.round(height * scale));
  const open = (ignoreIcc: boolean) => {
    const opened = sharp(bytes, { ...settings, ignoreIcc, animated: count > 1 });
    return options.resize ? opened.resize(across || null, down || null) : opened;
  };
  const isFloat = FULL_SCALES[metadata.depth] !== undefined;
  const strip = await rgba(open, metadata).catch(
    refuse(isFloat ? 'cannot be read' : `is a damaged ${metadata.format.toUpperCase()} image`),
  );
  const length = strip.data.length / count;
  const frames = Array.from({ length: count }, (_, index) => ({
    ...strip,
    data: strip.data.subarray(index * length, (index + 1) * length),
    height: strip.height / count,
  }));
  return { name, frames: frames as Clip['frames'], delays: delay, loop, metadata };
}

async function rgba(open: (ignoreIcc: boolean) => Sharp, metadata: Metadata): Promise<Decoded> {
  const fullScale = FULL_SCALES[metadata.depth];
  if (fullScale) return floats(open, metadata, fullScale);
  if (metadata.depth !== 'ushort') return pixels(open(false).toColourspace('srgb').ensureAlpha(), 'uchar');
  // Left to itself, sharp takes a profiled 16-bit picture to Display P3 and leaves it there.
  const isProfiled = metadata.hasProfile && metadata.space === 'rgb16';
  const deep = open(isProfiled).toColourspace('rgb16').ensureAlpha();
  return pixels(isProfiled ? deep.withIccProfile('srgb') : deep, 'ushort');
}

/** The first frame. */
export async function decode(bytes: Uint8Array, name: string): Promise<Decoded> {
  return (await decodeFile(bytes, name, {})).frames[0];
}

export function firstFrameOnly({ name, frames }: DecodedFile): string {
  return `${name} has ${frames.length} frames, and only the first is kept. GIF and WebP keep them all`;
}
