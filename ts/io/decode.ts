import sharp, { type Metadata, type Sharp } from 'sharp';
import { coded, messageOf } from '../core/errors.js';
import type { Size } from '../core/hints.js';
import { checkPixels, DEFAULT_PIXEL_LIMIT } from '../core/image.js';
import type { Channels, Image, PixelType } from '../core/types.js';
import { applied, copier } from '../kernel/convert.js';
import { decodeApng, readApng } from './apng.js';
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

/** What the head of a picture's file says. Its pixels are decoded only when they are asked for. */
export interface PictureFile {
  /** What errors and warnings call it. */
  name: string;
  /** Upright. */
  size: Size;
  pixelType: PixelType;
  frameCount: number;
  /** Milliseconds for each frame of an animation. */
  delays?: number[] | undefined;
  /** How often it plays, with 0 for ever. */
  loop?: number | undefined;
  /** A colour table has none. */
  metadata?: Metadata | undefined;
  decode(options: DecodeOptions): Promise<[Decoded, ...Decoded[]]>;
}

export interface DecodeOptions {
  /** All the frames of an animation, and not the first alone. */
  isWhole?: boolean | undefined;
  resize?: { size: Size; fit: 'cover' | 'fill' } | undefined;
  /** The most pixels in one frame. All frames together may have that many, or the usual limit. */
  pixels?: number | undefined;
}

const ADVICE = 'Convert it to JPEG or PNG first';
const HEIC = `a HEIC photo, and sharp's prebuilt binary has no decoder for those. ${ADVICE}`;

/** What a file is, if sharp has no decoder for it. */
function foreignFormat(bytes: Uint8Array): string | undefined {
  const start = Buffer.from(bytes.subarray(0, 32)).toString('latin1');
  if (/^.{4}ftyp(hei[cxms]|hev[cx]|mif1.*hei[cx])/s.test(start)) return HEIC;
  if (/^BM.{4}\0{4}/s.test(start)) return `a BMP file, which sharp cannot read. ${ADVICE}`;
  if (/^.{4}ftyp(isom|mp4|qt|M4V)|^.E\xdf\xa3/s.test(start)) return 'a film. `bend` takes those';
  return undefined;
}

const SETTINGS = { autoOrient: true, limitInputPixels: false, failOn: 'truncated' } as const;

function refusal(name: string, problem: string, cause: unknown, foreign?: string): Error {
  const [reason] = messageOf(cause)
    .replace(/^Input buffer (contains )?/i, '')
    .split('\n');
  return coded(new Error(foreign ? `${name} is ${foreign}` : `${name} ${problem}: ${reason}`, { cause }), 'ERR_IMAGE');
}

function pixelTypeFor({ depth }: Metadata): PixelType {
  if (depth === 'short' || depth === 'ushort') return depth === 'short' ? 'i16' : 'u16';
  return FULL_SCALES[depth] ? 'f32' : 'u8';
}

/** So many frames, one below the other. */
async function decodeStrip(
  bytes: Uint8Array,
  metadata: Metadata,
  count: number,
  { resize }: DecodeOptions,
): Promise<Decoded> {
  const resized = (opened: Sharp) => (resize ? opened.resize({ ...resize.size, fit: resize.fit }) : opened);
  const apng = count > 1 && metadata.format === 'png' ? readApng(bytes) : undefined;
  if (!apng)
    return rgba((ignoreIcc) => resized(sharp(bytes, { ...SETTINGS, ignoreIcc, animated: count > 1 })), metadata);
  const { width, height } = metadata;
  const data = await decodeApng(apng, metadata, (file) =>
    pixels(sharp(file).toColourspace('srgb').ensureAlpha(), 'uchar'),
  );
  const strip = { width, height: height * count, channels: 4 } as const;
  if (!resize) return { data, ...strip };
  return pixels(resized(sharp(data, { raw: { ...strip, pageHeight: height }, limitInputPixels: false })), 'uchar');
}

function decoderOf(
  name: string,
  metadata: Metadata,
  frameCount: number,
  read: () => Promise<Uint8Array>,
): PictureFile['decode'] {
  return async (options) => {
    const { isWhole, resize, pixels = DEFAULT_PIXEL_LIMIT } = options;
    const count = isWhole ? frameCount : 1;
    for (const { width, height } of [metadata.autoOrient, resize?.size ?? metadata.autoOrient]) {
      checkPixels(name, width, height, pixels);
      checkPixels(name, width, height * count, Math.max(pixels, DEFAULT_PIXEL_LIMIT));
    }
    const problem = FULL_SCALES[metadata.depth]
      ? 'cannot be read'
      : `is a damaged ${metadata.format.toUpperCase()} image`;
    const strip = await decodeStrip(await read(), metadata, count, options).catch((cause) => {
      throw refusal(name, problem, cause, metadata.compression === 'hevc' ? HEIC : undefined);
    });
    const length = strip.data.length / count;
    const frameAt = (index: number) => ({
      ...strip,
      data: strip.data.subarray(index * length, (index + 1) * length),
      height: strip.height / count,
    });
    return [frameAt(0), ...Array.from({ length: count - 1 }, (_, index) => frameAt(index + 1))];
  };
}

function fileOfTable(table: Decoded, name: string): PictureFile {
  return {
    name,
    size: { width: table.width, height: table.height },
    pixelType: 'f32',
    frameCount: 1,
    decode: async () => [table],
  };
}

const keeping = (bytes: Uint8Array) => async () => bytes;

/**
 * `name` stands for the bytes in errors. With `readAgain` they are not kept. `original` describes the file that they
 * were made from, which has their delays.
 */
export async function openPictureFile(
  bytes: Uint8Array,
  name: string,
  readAgain?: () => Promise<Uint8Array>,
  original?: Metadata,
): Promise<PictureFile> {
  let metadata: Metadata;
  try {
    metadata = await sharp(bytes, SETTINGS).metadata();
  } catch (cause) {
    if (isCube(bytes)) return fileOfTable(decodeCube(bytes, name), name);
    throw refusal(name, 'is not an image that can be read', cause, foreignFormat(bytes));
  }
  const apng = metadata.format === 'png' ? readApng(bytes) : undefined;
  const { delay: delays = apng?.patches.map(({ delay }) => delay), loop = apng?.loop } = original ?? metadata;
  const frameCount = apng?.patches.length ?? (delays ? (metadata.pages ?? 1) : 1);
  const decode = decoderOf(name, metadata, frameCount, readAgain ?? keeping(bytes));
  const size = { width: metadata.autoOrient.width, height: metadata.autoOrient.height };
  return {
    name,
    size,
    pixelType: pixelTypeFor(metadata),
    frameCount,
    delays,
    loop,
    metadata: original ?? metadata,
    decode,
  };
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
  const [first] = await (await openPictureFile(bytes, name)).decode({});
  return first;
}
