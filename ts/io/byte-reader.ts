import type { Readable } from 'node:stream';

/** Takes pieces of exact lengths from a stream, which waits in between. */
export class ByteReader {
  readonly #chunks: AsyncIterator<Buffer>;
  #unread: Buffer = Buffer.alloc(0);

  constructor(stream: Readable) {
    this.#chunks = stream[Symbol.asyncIterator]();
  }

  /** Gives how many bytes there were, which is fewer than `target` holds only at the end. */
  async fill(target: Uint8Array): Promise<number> {
    let filled = 0;
    while (filled < target.length) {
      if (this.#unread.length === 0) {
        const { done, value } = await this.#chunks.next();
        if (done) break;
        this.#unread = value;
      }
      const copied = this.#unread.copy(target, filled);
      this.#unread = this.#unread.subarray(copied);
      filled += copied;
    }
    return filled;
  }
}
