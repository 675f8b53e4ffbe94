// Sharp takes raw floats for 16-bit levels and rounds them, so this one kind of file is written here.

import { coded } from '../core/errors.js';

const [SHORT, LONG] = [3, 4];
/** The header, the directory and the values that do not fit in it all come before this offset. */
const PIXELS = 256;

/** A little-endian TIFF with one uncompressed strip. */
export function floatTiff(data: Float32Array, width: number, height: number, channels: number): Buffer {
  if (PIXELS + data.byteLength >= 2 ** 32)
    throw coded(new RangeError('A float TIFF cannot be larger than 4 GiB'), 'ERR_IMAGE');
  const each = (value: number) => Array<number>(channels).fill(value);
  const tags = {
    imageWidth: [256, LONG, width],
    imageLength: [257, LONG, height],
    bitsPerSample: [258, SHORT, ...each(32)],
    compression: [259, SHORT, 1],
    photometric: [262, SHORT, channels < 3 ? 1 : 2],
    stripOffsets: [273, LONG, PIXELS],
    samplesPerPixel: [277, SHORT, channels],
    rowsPerStrip: [278, LONG, height],
    stripByteCounts: [279, LONG, data.byteLength],
    ...(channels % 2 === 0 && { straightAlpha: [338, SHORT, 2] }),
    sampleFormat: [339, SHORT, ...each(3)],
  };

  const header = Buffer.alloc(PIXELS);
  header.write('II*\0\x08\0\0\0', 'latin1');
  let at = header.writeUInt16LE(Object.keys(tags).length, 8);
  let overflow = PIXELS - 16;
  for (const [tag = 0, type = 0, ...values] of Object.values(tags)) {
    let place = header.writeUInt32LE(values.length, header.writeUInt16LE(type, header.writeUInt16LE(tag, at)));
    at = place + 4;
    if (values.length > 2) {
      header.writeUInt32LE(overflow, place);
      [place, overflow] = [overflow, overflow + 8];
    }
    for (const value of values) place = header.writeUIntLE(value, place, type === LONG ? 4 : 2);
  }
  return Buffer.concat([header, new Uint8Array(data.buffer, data.byteOffset, data.byteLength)]);
}
