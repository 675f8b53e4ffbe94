// Carries a photo's EXIF and XMP over to its result.
import { crc32 } from 'node:zlib';
import sharp, { type Metadata, type Sharp } from 'sharp';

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

function pngChunk(type: string, data: Buffer): Buffer {
  const chunk = Buffer.concat([Buffer.alloc(4), Buffer.from(type), data, Buffer.alloc(4)]);
  chunk.writeUInt32BE(data.length);
  chunk.writeUInt32BE(crc32(chunk.subarray(4, -4)), chunk.length - 4);
  return chunk;
}

/** Sharp keeps whole EXIF only from a file that it has opened, so the pixels go through an uncompressed PNG. */
export async function withMetadata(pixels: Sharp, { exif, xmp, density }: Metadata, isStill: boolean): Promise<Sharp> {
  let carrier = pixels;
  if (exif && isStill) {
    const png = await pixels.png({ compressionLevel: 0 }).toBuffer();
    const parts = [png.subarray(0, PNG_HEAD), pngChunk('eXIf', withoutThumbnail(exif)), png.subarray(PNG_HEAD)];
    carrier = sharp(Buffer.concat(parts), { limitInputPixels: false });
    carrier.toColourspace((await carrier.metadata()).space);
  }
  // The pixels are upright by now, and in sRGB.
  carrier.withMetadata({ orientation: 1, ...(density && { density }) });
  return xmp ? carrier.withXmp(xmp.toString().replace(/(?<=tiff:Orientation(="|>))\d/, '1')) : carrier;
}
