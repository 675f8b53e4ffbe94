import { coded, overLimit, timedOut } from '../core/errors.js';
import type { Rect } from '../core/image.js';
import type { Module, Routine } from '../core/manifest.js';
import { unpackCode } from '../core/packed-code.js';

/** The layout of an image's description: see `field` in `crates/wasm`. */
const IMAGE_WORDS = 24;
const REACH = 8;
export const NEAR = 2 ** 22;

/** Pixels in the module's memory, with no gap between rows. */
export interface Surface {
  address: number;
  rect: Rect;
}

export function isNear([x, y, width, height]: Rect): boolean {
  return Math.min(x, y) > -NEAR && Math.max(x + width, y + height) < NEAR;
}

/** An instance of a module, and its memory. */
export class Machine {
  deadline = Number.POSITIVE_INFINITY;
  iterations = 0;
  /** The first free address. Setting it back frees all that came later. */
  top: number;
  readonly #exports: WebAssembly.Exports;

  constructor({ binary, heapStart }: Module) {
    const module = new WebAssembly.Module(unpackCode(binary));
    this.#exports = new WebAssembly.Instance(module, { host: { poll: () => this.poll() } }).exports;
    this.top = heapStart;
  }

  get buffer(): ArrayBuffer {
    return (this.#exports.memory as WebAssembly.Memory).buffer;
  }

  poll(): void {
    if (performance.now() > this.deadline) throw timedOut();
  }

  /** It may hold anything, and makes older views of the memory invalid. */
  allocate(bytes: number): number {
    const address = this.top;
    const end = address + 16 * Math.ceil(bytes / 16);
    try {
      if (end > this.buffer.byteLength)
        (this.#exports.memory as WebAssembly.Memory).grow(Math.ceil((end - this.buffer.byteLength) / 2 ** 16));
    } catch (cause) {
      throw coded(new RangeError(`WebAssembly has no memory for ${bytes} more bytes`, { cause }), 'ERR_OUT_OF_MEMORY');
    }
    this.top = end;
    return address;
  }

  ints(address: number, length: number): Int32Array {
    return new Int32Array(this.buffer, address, length);
  }

  floats(address: number, length: number): Float32Array {
    return new Float32Array(this.buffer, address, length);
  }

  /** Writes the descriptions of a routine's inputs, and gives their address. */
  describe(surfaces: Surface[], edge: string): number {
    const table = this.allocate(4 * IMAGE_WORDS * surfaces.length);
    surfaces.forEach(({ address, rect }, index) => {
      const start = table + 4 * IMAGE_WORDS * index;
      this.ints(start, REACH).set([
        address,
        ['transparent', 'clamp', 'repeat'].indexOf(edge),
        ...rect,
        ...(isNear(rect) ? rect.slice(2) : [0, 0]),
      ]);
      this.floats(start + 4 * REACH, 16)
        .fill(Number.POSITIVE_INFINITY)
        .fill(Number.NEGATIVE_INFINITY, 8);
    });
    return table;
  }

  /** The least x and y at which an input has been sampled, and the greatest. */
  reach(table: number, index: number): number[] {
    const lanes = (bound: number) => this.floats(table + 4 * (IMAGE_WORDS * index + REACH + 4 * bound), 4);
    return [Math.min(...lanes(0)), Math.min(...lanes(1)), Math.max(...lanes(2)), Math.max(...lanes(3))];
  }

  /** Runs a routine over a rectangle. What it publishes goes to the uniforms at `target`. */
  run(routine: Routine, uniforms: number, images: number, outputs: number[], rect: Rect, target = uniforms): void {
    this.poll();
    const { top } = this;
    const [table, arrays] = [this.allocate(4 * outputs.length), this.allocate(routine.arrayBytes)];
    this.top = top;
    this.ints(table, outputs.length).set(outputs);
    const draw = this.#exports[routine.name] as (...args: number[]) => number;
    if (draw(uniforms, images, table, arrays, ...rect, Math.min(this.iterations, 2 ** 31 - 2 ** 13))) {
      throw overLimit(
        'iterations',
        `A loop ran for more than ${this.iterations} iterations (the \`iterations\` limit)`,
      );
    }
    const words = new Int32Array(this.buffer);
    for (const [offset = 0, first = 0, stride = 0, length = 0] of routine.published) {
      for (let i = 0; i < length; i++)
        words[target / 4 + first + i * stride] = words[(arrays + offset) / 4 + 4 * i] as number;
    }
  }
}
