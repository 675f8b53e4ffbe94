// Runs one call on a module: on the page's thread, or in a worker.

import { newRaster, type Raster, type Rect } from '../core/image.js';
import type { Manifest, Module, Routine, Step } from '../core/manifest.js';
import type { Alpha } from '../core/types.js';
import { type Call, type Loaded, load, regionOf } from './call.js';
import { fromRgba, toRgba } from './formats.js';
import { Graph } from './graph.js';
import { isNear, Machine } from './machine.js';
import { type Bounds, NOWHERE, toBounds } from './regions.js';

/** Outputs pass through this many pixels of the module's memory at a time, which keeps them in the cache. */
const BAND_PIXELS = 2 ** 15;

export class Engine {
  readonly #manifest: Manifest;
  readonly #machines: Partial<Record<Alpha, Machine>> = {};
  #machine!: Machine;
  #call: Call | undefined;
  #loaded!: Loaded;
  #graph: Graph | undefined;
  /** The bytes in a pixel: 4 or 16. */
  #size = 0;

  constructor(manifest: Manifest) {
    this.#manifest = manifest;
  }

  #start(call: Call, timeout: number): Machine {
    const module = this.#manifest.modules[call.alpha] as Module;
    const machine = this.#machines[call.alpha] ?? new Machine(module);
    this.#machine = this.#machines[call.alpha] = machine;
    [machine.deadline, machine.iterations] = [performance.now() + timeout, call.iterations];
    if (call !== this.#call) this.#load(call, module);
    this.#call = undefined;
    return machine;
  }

  /** The outputs' domain of definition, for a call with no inputs. */
  domain(call: Call, timeout: number): Bounds {
    const machine = this.#start(call, timeout);
    const [{ generated } = {}] = this.#loaded.steps;
    return this.#graph?.domain ?? (generated ? regionOf(machine, generated, this.#loaded.uniforms) : NOWHERE);
  }

  /** Draws a window of each output. What the windows of one call share is done once. */
  draw(call: Call, window: Rect, timeout: number): Raster[] {
    const machine = this.#start(call, timeout);
    const { steps, inputs, uniforms } = this.#loaded;
    const { bytes, floats } = steps[0] as Step;
    const pictures = this.#manifest.description.outputs.map(() =>
      newRaster(window, call.pixelType, call.channels, call.pixelSize),
    );
    const [x, y, width, height] = window;
    const padded = 4 * Math.ceil(width / 4);
    const rows = Math.min(height, Math.ceil(BAND_PIXELS / padded));
    const bands = pictures.map(() => machine.allocate(rows * padded * this.#size));
    const table = machine.describe(inputs, call.edge);
    const end = machine.top;
    for (let top = 0; top < height; top += rows) {
      const count = Math.min(rows, height - top);
      const rect: Rect = [x, y + top, width, count];
      if (this.#graph) this.#graph.fill(bands, rect, toBounds(window));
      else machine.run(this.#size === 4 ? (bytes as Routine) : floats, uniforms, table, bands, rect);
      pictures.forEach((picture, output) => {
        // With no padding, all rows are one run.
        const [runs, length] = padded === width ? [1, count * width] : [count, width];
        for (let row = 0; row < runs; row++) {
          fromRgba(
            this.#view((bands[output] as number) + row * padded * this.#size, length),
            picture,
            (top + row) * picture.stride,
          );
        }
      });
    }
    // Unless intermediates have been put above them.
    if (machine.top === end) machine.top = bands[0] as number;
    if (call.keepsState) pictures.push(...(this.#graph?.state() ?? []));
    this.#call = call;
    return pictures;
  }

  /** Lets go of the call's arguments. */
  forget(): void {
    this.#call = undefined;
  }

  #view(address: number, pixels: number): Uint8Array | Float32Array {
    return new (this.#size === 4 ? Uint8Array : Float32Array)(this.#machine.buffer, address, 4 * pixels);
  }

  #load(call: Call, module: Module): void {
    const [machine, { steps, heapStart }] = [this.#machine, module];
    const isUsual = ({ pixelType, pixelSize }: Pick<Raster, 'pixelType' | 'pixelSize'>) =>
      pixelType === 'u8' && String(pixelSize) === '1,1';
    this.#call = undefined;
    this.#size =
      steps[0]?.bytes && isNear(call.frame) && isUsual(call) && call.inputs.every((input) => !input || isUsual(input))
        ? 4
        : 16;
    machine.top = heapStart;
    const inputs = call.inputs.map((picture): Loaded['inputs'][0] => {
      if (!picture) return { address: 0, rect: [0, 0, 0, 0] };
      const pixels = picture.rect[2] * picture.rect[3];
      const address = machine.allocate(pixels * this.#size);
      toRgba(picture, this.#view(address, pixels));
      return { address, rect: picture.rect };
    });

    this.#loaded = load(machine, call, module, inputs, this.#manifest.description);
    if (!steps[0]?.bytes) this.#graph = new Graph(this.#loaded, this.#manifest.description.buffers);
  }
}
