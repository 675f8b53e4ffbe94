import { Socket } from 'node:net';
import type { Readable } from 'node:stream';

const CHUNK = 2 ** 18;

/** A call of `fill` that waits for bytes. */
interface Filling {
  target: Uint8Array;
  filled: number;
  resolve(filled: number): void;
  reject(error: unknown): void;
}

/**
 * The same pipe, read into one buffer again and again. A stream makes a buffer for each chunk, and collecting those of
 * a film takes twice as long as decoding it. Node has no public way to ask that of a child's pipe, so where its handle
 * is not as expected this gives nothing.
 */
function reopened(stream: Readable, take: (chunk: Buffer) => boolean): Readable | undefined {
  const owner = stream as { _handle?: { useUserBuffer?: unknown } | null };
  const { _handle: handle } = owner;
  if (typeof handle?.useUserBuffer !== 'function') return undefined;
  owner._handle = null;
  stream.destroy();
  const buffer = Buffer.allocUnsafeSlow(CHUNK);
  const onread = { buffer, callback: (length: number) => take(buffer.subarray(0, length)) };
  return new Socket({ handle, onread, readable: true, writable: false } as object);
}

/** Takes pieces of exact lengths from a stream, which waits in between. */
export class ByteReader {
  readonly #stream: Readable;
  #unread: Buffer = Buffer.alloc(0);
  #filling: Filling | undefined;
  #end: { error?: unknown } | undefined;

  /** With `isFresh`, it is a child's pipe that nothing has read from, and only this reader can close it from now on. */
  constructor(stream: Readable, isFresh = false) {
    const take = (chunk: Buffer) => {
      this.#unread = chunk;
      this.#advance();
      return this.#unread.length === 0;
    };
    const end = (error?: unknown) => {
      this.#end ??= { error };
      this.#advance();
    };
    this.#stream =
      (isFresh ? reopened(stream, take) : undefined) ?? stream.on('data', (chunk) => take(chunk) || stream.pause());
    this.#stream
      .on('end', end)
      .on('error', end)
      .on('close', () => end());
  }

  #advance(): void {
    const filling = this.#filling;
    if (!filling) return;
    const copied = this.#unread.copy(filling.target, filling.filled);
    this.#unread = this.#unread.subarray(copied);
    filling.filled += copied;
    const isFull = filling.filled === filling.target.length;
    if (!isFull && !this.#end) return;
    this.#filling = undefined;
    if (!isFull && this.#end?.error) filling.reject(this.#end.error);
    else filling.resolve(filling.filled);
  }

  /** Gives how many bytes there were, which is fewer than `target` holds only at the end. One call at a time. */
  fill(target: Uint8Array): Promise<number> {
    return new Promise((resolve, reject) => {
      this.#filling = { target, filled: 0, resolve, reject };
      this.#advance();
      if (this.#unread.length === 0) this.#stream.resume();
    });
  }

  close(): void {
    this.#stream.destroy();
  }
}
