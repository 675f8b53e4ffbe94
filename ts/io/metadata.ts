// Carries a photo's EXIF and XMP over to its result.
import { deflateSync } from 'node:zlib';
import sharp, { type Metadata, type Sharp } from 'sharp';
import { pngChunk } from './png.js';

/** A PNG's signature and its header chunk. */
const PNG_HEAD = 33;

/** The same tags without the thumbnail, which would show the picture as it was before the filter. */
function withoutThumbnail(exif: Buffer): Buffer {
  const tiff = Buffer.from(exif.subarray(exif.toString('latin1', 0, 4) === 'Exif' ? 6 : 0));
  const read = (at: number, size: number) =>
    at + size > tiff.length ? tiff.length : tiff[0] === 0x49 ? tiff.readUIntLE(at, size) : tiff.readUIntBE(at, size);
  const link = read(4, 4) + 2 + 12 * read(read(4, 4), 2);
  return link + 4 > tiff.length ? tiff : tiff.fill(0, link, link + 4);
}

let srgbChunk: Promise<Buffer> | undefined;

async function makeSrgbChunk(): Promise<Buffer> {
  const create = { width: 1, height: 1, channels: 3, background: '#000' } as const;
  const { icc = Buffer.alloc(0) } = await sharp(
    await sharp({ create }).withIccProfile('srgb').png().toBuffer(),
  ).metadata();
  // Its name, and the method of compression.
  return pngChunk('iCCP', Buffer.concat([Buffer.from('sRGB\0\0'), deflateSync(icc)]));
}

/**
 * The same pixels as a file that sharp has opened, by way of an uncompressed PNG. Only from a file does it keep whole
 * EXIF. And it takes 16-bit pixels for Display P3 when it applies a profile, unless they have one of their own.
 */
export async function reopened(pixels: Sharp, exif?: Buffer): Promise<Sharp> {
  const png = await pixels.png({ compressionLevel: 0 }).toBuffer();
  const { space } = await sharp(png, { limitInputPixels: false }).metadata();
  const chunks = exif ? [pngChunk('eXIf', withoutThumbnail(exif))] : [];
  if (space === 'rgb16') {
    srgbChunk ??= makeSrgbChunk();
    chunks.push(await srgbChunk);
  }
  const file = Buffer.concat([png.subarray(0, PNG_HEAD), ...chunks, png.subarray(PNG_HEAD)]);
  return sharp(file, { limitInputPixels: false, ignoreIcc: true }).toColourspace(space);
}

export async function withMetadata(pixels: Sharp, { exif, xmp, density }: Metadata, isStill: boolean): Promise<Sharp> {
  const isDeep = (await pixels.metadata()).depth === 'ushort';
  const carrier = isStill && (exif || isDeep) ? await reopened(pixels, exif) : pixels;
  // The pixels are upright by now, and in sRGB.
  carrier.withMetadata({ orientation: 1, ...(density && { density }) });
  return xmp ? carrier.withXmp(xmp.toString().replace(/(?<=tiff:Orientation(="|>))\d/, '1')) : carrier;
}
