// Animated PNG, of which sharp reads only the first frame. Each frame is cut out as a PNG of its own for sharp to decode.

import type { Size } from '../core/hints.js';
import type { Image } from '../core/types.js';
import { type Chunk, chunksOf, pngChunk, SIGNATURE } from './png.js';

/** What becomes of a frame's rectangle before the next frame. */
const Disposal = { none: 0, background: 1, previous: 2 };
const FRAME_CONTROL_BYTES = 26;

interface Patch extends Size {
  left: number;
  top: number;
  /** In milliseconds. */
  delay: number;
  disposal: number;
  /** Whether it is laid over the picture so far, or replaces that. */
  blends: boolean;
  data: Buffer[];
}

export interface Apng {
  /** The chunks that say how to read any frame's pixels, `IHDR` first. */
  shared: Chunk[];
  patches: Patch[];
  /** How many frames the file says that it has. */
  stated: number;
  loop: number;
}

function patchOf(control: Buffer): Patch {
  return {
    width: control.readUInt32BE(4),
    height: control.readUInt32BE(8),
    left: control.readUInt32BE(12),
    top: control.readUInt32BE(16),
    delay: (1000 * control.readUInt16BE(20)) / (control.readUInt16BE(22) || 100),
    disposal: control.readUInt8(24),
    blends: control.readUInt8(25) === 1,
    data: [],
  };
}

/** Gives nothing for a PNG that does not move. */
export function readApng(file: Uint8Array): Apng | undefined {
  const apng: Apng = { shared: [], patches: [], stated: 0, loop: 0 };
  for (const { type, data } of chunksOf(file)) {
    if (type === 'IDAT' && apng.stated < 2) return undefined;
    if (/^(IHDR|PLTE|tRNS|iCCP|gAMA|cHRM|sRGB|sBIT)$/.test(type)) apng.shared.push({ type, data });
    if (type === 'acTL' && data.length >= 8)
      Object.assign(apng, { stated: data.readUInt32BE(0), loop: data.readUInt32BE(4) });
    if (type === 'fcTL' && data.length >= FRAME_CONTROL_BYTES) apng.patches.push(patchOf(data));
    // A picture that comes before the first frame is only for readers that know no animation.
    if (type === 'IDAT' || type === 'fdAT') apng.patches.at(-1)?.data.push(data.subarray(type === 'fdAT' ? 4 : 0));
  }
  return apng.patches.length > 0 ? apng : undefined;
}

function fileOf({ shared }: Apng, { width, height, data }: Patch): Buffer {
  const chunks = shared.map(({ type, data }) => {
    if (type !== 'IHDR') return pngChunk(type, data);
    const header = Buffer.from(data);
    header.writeUInt32BE(width, 0);
    header.writeUInt32BE(height, 4);
    return pngChunk(type, header);
  });
  return Buffer.concat([
    SIGNATURE,
    ...chunks,
    pngChunk('IDAT', Buffer.concat(data)),
    pngChunk('IEND', Buffer.alloc(0)),
  ]);
}

function layOver(below: Uint8ClampedArray, above: ArrayLike<number>): void {
  for (let at = 0; at < below.length; at += 4) {
    const cover = above[at + 3] as number;
    const rest = ((below[at + 3] as number) * (255 - cover)) / 255;
    if (cover === 0) continue;
    for (let channel = at; channel < at + 3; channel++)
      below[channel] = ((above[channel] as number) * cover + (below[channel] as number) * rest) / (cover + rest);
    below[at + 3] = cover + rest;
  }
}

/** All frames as RGBA bytes, one below the other. `decode` gives those of a PNG. */
export async function decodeApng(
  apng: Apng,
  size: Size,
  decode: (file: Buffer) => Promise<Image>,
): Promise<Uint8ClampedArray> {
  if (apng.patches.length < apng.stated) throw new Error(`it has ${apng.patches.length} of its ${apng.stated} frames`);
  const length = 4 * size.width * size.height;
  const strip = new Uint8ClampedArray(length * apng.patches.length);
  const canvas = new Uint8ClampedArray(length);
  for (const [index, patch] of apng.patches.entries()) {
    const { left, top, width, height } = patch;
    if (left + width > size.width || top + height > size.height)
      throw new Error(`frame ${index} lies outside the picture`);
    const { data } = await decode(fileOf(apng, patch));
    const frame = strip.subarray(index * length, (index + 1) * length);
    frame.set(canvas);
    for (let row = 0; row < height; row++) {
      const start = 4 * ((top + row) * size.width + left);
      const target = frame.subarray(start, start + 4 * width);
      const pixels = data.subarray(4 * row * width, 4 * (row + 1) * width);
      if (patch.blends) layOver(target, pixels);
      else target.set(pixels);
      if (patch.disposal === Disposal.none) canvas.set(target, start);
      if (patch.disposal === Disposal.background) canvas.fill(0, start, start + 4 * width);
    }
  }
  return strip;
}
