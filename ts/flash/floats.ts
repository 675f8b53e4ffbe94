// Flash's vectors of numbers and its byte arrays, which hold little-endian floats.

import { isList } from '../core/check.js';
import { coded, wrongType } from '../core/errors.js';

/** Numbers, or bytes that hold them as floats. */
export type Floats = Float32Array | Float64Array | number[] | Uint8Array | DataView | ArrayBuffer;

export function bytesOf(floats: unknown): Uint8Array | undefined {
  if (floats instanceof ArrayBuffer) return new Uint8Array(floats);
  const isBytes = floats instanceof Uint8Array || floats instanceof Uint8ClampedArray || floats instanceof DataView;
  return isBytes ? new Uint8Array(floats.buffer, floats.byteOffset, floats.byteLength) : undefined;
}

/** Throws unless there is room for `count` floats. More is fine. */
export function checkLength(name: string, floats: unknown, count: number): void {
  const bytes = bytesOf(floats);
  if (!bytes && !isList(floats)) throw wrongType(name, 'an image, an array of numbers or a byte buffer', floats);
  const length = bytes ? Math.floor(bytes.length / 4) : (floats as ArrayLike<number>).length;
  if (length < count) {
    throw coded(
      new RangeError(`${name} has ${length} values, and its width, height and channels call for ${count}`),
      'ERR_OUT_OF_RANGE',
    );
  }
}

export function readFloats(name: string, floats: unknown, count: number): Float32Array {
  checkLength(name, floats, count);
  if (floats instanceof Float32Array) return floats;
  const bytes = bytesOf(floats);
  if (!bytes) return new Float32Array(floats as ArrayLike<number>);
  return bytes.byteOffset % 4 === 0
    ? new Float32Array(bytes.buffer, bytes.byteOffset, count)
    : new Float32Array(bytes.slice(0, 4 * count).buffer);
}

/** A plain array grows as a `Vector` does. */
export function writeFloats(target: Floats, values: Float32Array): void {
  const bytes = bytesOf(target);
  if (bytes) bytes.set(new Uint8Array(values.buffer, values.byteOffset, values.byteLength));
  else if (Array.isArray(target)) for (let i = 0; i < values.length; i++) target[i] = values[i] as number;
  else (target as Float32Array).set(values);
}
