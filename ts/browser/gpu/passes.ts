// The steps of a program as passes on the GPU. Its uniforms and regions still come from its WebAssembly.

import type { Raster, Rect } from '../../core/image.js';
import type { Manifest, Module } from '../../core/manifest.js';
import { EDGES } from '../../core/signature.js';
import type { Edge } from '../../core/types.js';
import { type Call, load } from '../call.js';
import { Graph } from '../graph.js';
import { Machine } from '../machine.js';
import { type Bounds, each, intersection, isEmpty, toBounds, toRect } from '../regions.js';
import { type Device, type Texture, Unsupported } from './device.js';
import { forUpload, type Pixels } from './sources.js';

/** How far beyond the frame an image is drawn that is too large to be drawn whole. */
const MARGIN = 256;
/** An image that is this many pixels across has no end. */
const ENDLESS = 2 ** 28;

/** What one kernel keeps on one device for one canvas. */
export class Passes {
  readonly device: Device;
  readonly #manifest: Manifest;
  readonly #machines = new Map<Module, Machine>();
  /** By their part in the program. */
  readonly #textures = new Map<string, Texture>();
  /** A shader's buffers, from the frame before. */
  #buffers: (Texture | undefined)[] = [];
  #frames = 0;

  constructor(device: Device, manifest: Manifest) {
    this.device = device;
    this.#manifest = manifest;
  }

  /** Draws the first output on the device's canvas. With `continues`, a shader's buffers are those of the last draw. */
  draw(given: Call<Pixels>, timeout: number, continues: boolean): void {
    const { description, modules } = this.#manifest;
    const module = modules[given.alpha] as Module;
    const own = given.inputs.slice(0, description.inputs.length);
    if (own.some((picture) => picture && String(picture.pixelSize) !== '1,1')) throw new Unsupported();
    const carried = description.buffers.map((_, index) => (continues ? this.#buffers[index] : undefined));
    const inputs = [...own.map((picture, index) => picture && this.#upload(`input ${index}`, picture)), ...carried];
    const call = {
      ...given,
      inputs: [...own, ...carried.map((texture) => texture && ({ rect: texture.rect } as Raster))],
    };

    const machine = this.#machines.get(module) ?? new Machine(module);
    this.#machines.set(module, machine);
    Object.assign(machine, {
      top: module.heapStart,
      deadline: performance.now() + timeout,
      iterations: call.iterations,
    });
    const loaded = load(
      machine,
      call,
      module,
      inputs.map(() => ({ address: 0, rect: [0, 0, 0, 0] })),
      description,
    );
    const graph = module.steps.length > 1 ? new Graph(loaded, description.buffers) : undefined;

    const drawn: Texture[][] = [];
    for (const [index, step] of module.steps.entries()) {
      const isLast = index + 1 === module.steps.length;
      const rect = graph && !isLast ? this.#place(graph.extent(index), call.frame) : call.frame;
      // A buffer is read as it was while it is written anew, so it has two textures that take turns.
      const turn = description.buffers.includes(index) ? this.#frames % 2 : 0;
      const count = isLast || rect[2] === 0 ? 0 : step.outputs;
      const outputs = Array.from({ length: count }, (_, output) =>
        this.#target(`step ${index} ${output} ${turn}`, rect),
      );
      drawn.push(outputs);
      if (rect[2] === 0) continue;
      this.device.run({
        source: module.passes?.[index] as string,
        words: machine.ints(graph?.nodes[index]?.uniforms ?? loaded.uniforms, step.uniforms),
        inputs: step.inputs.map(([from = 0, output]) => (output === undefined ? inputs[from] : drawn[from]?.[output])),
        edge: EDGES.indexOf(call.edge as Edge),
        rect,
        outputs,
      });
    }
    this.#buffers = description.buffers.map((step) => (typeof step === 'number' ? drawn[step]?.[0] : undefined));
    this.#frames++;
  }

  dispose(): void {
    for (const { handle } of this.#textures.values()) this.device.delete(handle);
    this.#textures.clear();
    this.#buffers = [];
  }

  #place(extent: Bounds, frame: Rect): Rect {
    const roomy = each(toBounds(frame), (bound, _, isUpper) => bound + (isUpper ? MARGIN : -MARGIN));
    const fits =
      Math.max(...toRect(extent).slice(2)) <=
      Math.min(this.device.mostPixelsAcross, 2 * Math.max(...toRect(roomy).slice(2)));
    // A shader may read any part of an atlas or a buffer, so those cannot be cut.
    const isWhole = this.#manifest.description.metadata.some(({ key }) => key === 'dialect');
    if (isWhole && !isEmpty(extent) && Math.max(...toRect(extent).slice(2)) < ENDLESS) {
      if (Math.max(...toRect(extent).slice(2)) > this.device.mostPixelsAcross) throw new Unsupported();
      return toRect(extent);
    }
    return isEmpty(extent) ? [0, 0, 0, 0] : toRect(fits ? extent : intersection(extent, roomy));
  }

  #texture(key: string): Texture {
    const texture = this.#textures.get(key) ?? { handle: this.device.create(), rect: [0, 0, 0, 0] };
    this.#textures.set(key, texture);
    return texture;
  }

  #upload(key: string, picture: Raster<Pixels>): Texture {
    const texture = Object.assign(this.#texture(key), { rect: picture.rect });
    this.device.upload(texture.handle, forUpload(picture), picture.rect[2], picture.rect[3]);
    return texture;
  }

  #target(key: string, rect: Rect): Texture {
    const texture = this.#texture(key);
    if (texture.rect[2] !== rect[2] || texture.rect[3] !== rect[3])
      this.device.upload(texture.handle, null, rect[2], rect[3]);
    return Object.assign(texture, { rect });
  }
}
