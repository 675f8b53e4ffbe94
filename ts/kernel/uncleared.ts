// Memory for outputs. A render writes every byte, and one that fails shows none. Clearing it first would add a third to a simple kernel's call.

import type { Allocator } from '../core/image.js';

/** A small buffer is cleared in no time, and a large one comes from the system as zeros. */
const [LEAST_BYTES, MOST_BYTES] = [64 << 10, 64 << 20];

export const uncleared: Allocator = (bytes) => {
  if (bytes < LEAST_BYTES || bytes > MOST_BYTES) return undefined;
  const { buffer } = Buffer.allocUnsafeSlow(bytes);
  // In Jest's sandbox it would be of another realm.
  return buffer instanceof ArrayBuffer && buffer.byteLength === bytes ? buffer : undefined;
};
