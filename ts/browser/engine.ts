// Runs one call on a module: on the page's thread, or in a worker.

import { checkPixels, newPicture, type Picture, type Rect } from '../core/image.js';
import type { Manifest, Routine, Step } from '../core/manifest.js';
import type { Channels, PixelType } from '../core/types.js';
import { fromRgba, toRgba } from './formats.js';
import { isNear, Machine, type Surface } from './machine.js';
import {
  type Bounds,
  EVERYWHERE,
  each,
  isEmpty,
  landing,
  NOWHERE,
  toBounds,
  toPixels,
  toRect,
  union,
} from './regions.js';

/** Outputs pass through this many pixels of the module's memory at a time, which keeps them in the cache. */
const BAND_PIXELS = 2 ** 15;
/** How much more of an endless image is drawn than is known to be needed. */
const MARGIN = 32;
/** Slots of the uniforms: see `slots` in `crates/ir`. */
const [FRAME, REGION, REGION_IMAGE, FIRST_INPUT, PER_INPUT] = [2, 2, 6, 7, 6];

/** A call's checked arguments, as data that can go to a worker. */
export interface Call {
  parameters: Float64Array;
  /** A shader's buffers come last. */
  inputs: (Picture | undefined)[];
  /** Whether a draw also gives the persistent buffers, after the outputs. */
  keepsState: boolean;
  frame: Rect;
  pixelSize: [number, number];
  pixelType: PixelType;
  channels: Channels;
  edge: string;
  iterations: number;
  pixels: number;
}

interface Node {
  step: Step;
  uniforms: number;
  /** In the kernel's coordinates. */
  domain: Bounds;
  /** The part that has been drawn, and the address of each output. */
  drawn: Bounds;
  addresses: number[];
}

export class Engine {
  readonly #manifest: Manifest;
  readonly #machine: Machine;
  #call: Call | undefined;
  #nodes: Node[] = [];
  #inputs: Surface[] = [];
  /** The bytes in a pixel: 4 or 16. */
  #size = 0;

  constructor(manifest: Manifest) {
    this.#manifest = manifest;
    this.#machine = new Machine(manifest);
  }

  /** Draws a window of each output. What the windows of one call share is done once. */
  draw(call: Call, window: Rect, timeout: number): Picture[] {
    const machine = this.#machine;
    [machine.deadline, machine.iterations] = [performance.now() + timeout, call.iterations];
    if (call !== this.#call) this.#load(call);
    this.#call = undefined;
    const node = this.#nodes.at(-1) as Node;
    const pictures = node.addresses.map(() => newPicture(window, call.pixelType, call.channels, call.pixelSize));
    const [x, y, width, height] = window;
    const padded = 4 * Math.ceil(width / 4);
    const rows = Math.min(height, Math.ceil(BAND_PIXELS / padded));
    const bands = pictures.map(() => machine.allocate(rows * padded * this.#size));
    for (let top = 0; top < height; top += rows) {
      const count = Math.min(rows, height - top);
      this.#fill(call, node, bands, [x, y + top, width, count], toBounds(window));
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
    if (machine.top === (bands.at(-1) as number) + rows * padded * this.#size) machine.top = bands[0] as number;
    const carried = call.keepsState
      ? this.#manifest.description.buffers.filter((step) => typeof step === 'number')
      : [];
    pictures.push(...carried.map((step) => this.#whole(call, step)));
    this.#call = call;
    return pictures;
  }

  /** All of a node's first output. */
  #whole(call: Call, index: number): Picture {
    const node = this.#nodes[index] as Node;
    const domain = toPixels(node.domain, call.pixelSize);
    this.#extend(call, index, domain);
    const picture = newPicture(toRect(node.drawn), 'f32', 4, call.pixelSize);
    picture.data.set(this.#machine.floats(node.addresses[0] as number, picture.data.length));
    return picture;
  }

  /** Lets go of the call's arguments. */
  forget(): void {
    this.#call = undefined;
  }

  #view(address: number, pixels: number): Uint8Array | Float32Array {
    return new (this.#size === 4 ? Uint8Array : Float32Array)(this.#machine.buffer, address, 4 * pixels);
  }

  #load(call: Call): void {
    const [machine, { steps, heapStart }] = [this.#machine, this.#manifest];
    const isUsual = ({ pixelType, pixelSize }: Pick<Picture, 'pixelType' | 'pixelSize'>) =>
      pixelType === 'u8' && String(pixelSize) === '1,1';
    this.#call = undefined;
    this.#size =
      steps[0]?.bytes && isNear(call.frame) && isUsual(call) && call.inputs.every((input) => !input || isUsual(input))
        ? 4
        : 16;
    machine.top = heapStart;
    this.#inputs = call.inputs.map((picture) => {
      if (!picture) return { address: 0, rect: [0, 0, 0, 0] };
      const pixels = picture.rect[2] * picture.rect[3];
      const address = machine.allocate(pixels * this.#size);
      toRgba(picture, this.#view(address, pixels));
      return { address, rect: picture.rect };
    });

    this.#nodes = [];
    const isGraph = !steps[0]?.bytes;
    const ownInputs = call.inputs.map((_, index) => [index]);
    const firstParameter = FIRST_INPUT + PER_INPUT * ownInputs.length;
    const given = this.#uniforms(
      call,
      ownInputs,
      Math.max(firstParameter + call.parameters.length, steps[0]?.uniforms ?? 0),
    );
    this.#encodeParameters(call.parameters, given + 4 * firstParameter);
    for (const step of steps) {
      const uniforms = isGraph ? this.#uniforms(call, step.inputs, step.uniforms) : given;
      if (step.parameters) machine.run(step.parameters, given, 0, [], [0, 0, 1, 1], uniforms);
      if (step.dependents) machine.run(step.dependents, uniforms, 0, [], [0, 0, 1, 1]);
      this.#nodes.push({
        step,
        uniforms,
        domain: this.#domain(call, step, uniforms),
        drawn: NOWHERE,
        addresses: Array(step.outputs).fill(0),
      });
    }
    for (const { domain } of this.#manifest.description.buffers.length > 0 ? this.#nodes.slice(0, -2) : []) {
      const [, , width, height] = toRect(toPixels(domain, call.pixelSize));
      checkPixels("A shader's buffer", width, height, call.pixels);
    }
  }

  #encodeParameters(numbers: Float64Array, address: number): void {
    const [ints, floats] = [this.#machine.ints(address, numbers.length), this.#machine.floats(address, numbers.length)];
    let slot = 0;
    for (const { elementType, arrayLength = 1, components } of this.#manifest.description.parameters) {
      for (const end = slot + arrayLength * components; slot < end; slot++) {
        if (elementType.startsWith('float')) floats[slot] = numbers[slot] as number;
        else if (elementType.startsWith('uint'))
          ints[slot] = Math.max(0, Math.min(2 ** 32 - 1, numbers[slot] as number));
        else ints[slot] = Math.max(-(2 ** 31), Math.min(2 ** 31 - 1, numbers[slot] as number));
      }
    }
  }

  /** The pixel size and the domain of a source. */
  #geometry(call: Call, [index = 0, output]: number[]): [[number, number], Bounds] {
    if (output !== undefined) return [call.pixelSize, (this.#nodes[index] as Node).domain];
    const { pixelSize = call.pixelSize, rect } = call.inputs[index] ?? {};
    return [
      pixelSize,
      rect
        ? each(toBounds(rect), (bound, axis) => Math.fround(Math.fround(bound) * Math.fround(pixelSize[axis])))
        : NOWHERE,
    ];
  }

  #uniforms(call: Call, sources: number[][], count: number): number {
    const address = this.#machine.allocate(4 * count);
    const floats = this.#machine.floats(address, count).fill(0);
    floats.set(call.pixelSize);
    floats.set(toBounds(call.frame), FRAME);
    floats.set(
      sources.flatMap((source) => this.#geometry(call, source).flat()),
      FIRST_INPUT,
    );
    return address;
  }

  #domain(call: Call, { inputs, changed, generated, isGenerator }: Step, uniforms: number): Bounds {
    const machine = this.#machine;
    const ask = (routine: Routine | undefined, region: Bounds, input: number) => {
      if (!routine) return region;
      const result = machine.allocate(64);
      // The region lies where the frame does, which only `generated` reads.
      if (routine === changed) machine.floats(uniforms + 4 * REGION, 4).set(region);
      machine.ints(uniforms + 4 * REGION_IMAGE, 1).set([input]);
      machine.run(routine, uniforms, 0, [result], [0, 0, 1, 1]);
      machine.floats(uniforms + 4 * FRAME, 4).set(toBounds(call.frame));
      return [...machine.floats(result, 4)] as Bounds;
    };
    const domains = inputs.map((source) => this.#geometry(call, source)[1]);
    const reached = domains.reduce(
      (all, domain, input) => (isEmpty(domain) ? all : union(all, ask(changed, domain, input))),
      NOWHERE,
    );
    return union(reached, ask(generated, isGenerator && isEmpty(reached) ? EVERYWHERE : NOWHERE, 0));
  }

  /** Where a node has pixels. One that feeds nothing but the graph's outputs is drawn wherever it is asked for. */
  #extent(call: Call, index: number): Bounds {
    const isRead =
      this.#manifest.description.buffers.includes(index) ||
      this.#nodes
        .slice(0, -1)
        .some(({ step }) => step.inputs.some(([node, output]) => node === index && output !== undefined));
    return toPixels(isRead ? (this.#nodes[index] as Node).domain : EVERYWHERE, call.pixelSize);
  }

  /**
   * Draws a rectangle of a node. There is no analysis here of what it will sample, so it finds out by trying: if it
   * reached beyond what had been drawn of an earlier node, that grows and the rectangle is drawn again.
   */
  #fill(call: Call, { step, uniforms }: Node, outputs: number[], rect: Rect, guess: Bounds): void {
    const machine = this.#machine;
    const fed = step.inputs.flatMap(([node = 0, output], input) =>
      output === undefined ? [] : [{ writer: node, input }],
    );
    for (const { writer } of fed) this.#extend(call, writer, guess);
    for (let isStale = true; isStale; ) {
      const surfaces = step.inputs.map(([index = 0, output]): Surface => {
        if (output === undefined) return this.#inputs[index] as Surface;
        const { addresses, drawn } = this.#nodes[index] as Node;
        return { address: addresses[output] as number, rect: toRect(drawn) };
      });
      const table = machine.describe(surfaces, ['transparent', 'clamp', 'repeat'].indexOf(call.edge));
      machine.run(this.#size === 4 ? (step.bytes as Routine) : step.floats, uniforms, table, outputs, rect);
      const reads = fed.map(({ input }) =>
        each(machine.reach(table, input), (bound, _, isUpper) => Math.floor(bound) + (isUpper ? 2 : -1)),
      );
      machine.top = table;
      isStale = fed.filter(({ writer }, i) => this.#extend(call, writer, reads[i] as Bounds)).length > 0;
    }
  }

  /** Makes sure that a node is drawn wherever samples within `read` land. Tells whether that took drawing. */
  #extend(call: Call, index: number, read: Bounds): boolean {
    const [node, extent, machine] = [this.#nodes[index] as Node, this.#extent(call, index), this.#machine];
    const needed = union(node.drawn, landing(read, extent, call.edge === 'repeat'));
    if (String(needed) === String(node.drawn)) return false;

    const area = (bounds: Bounds) => toRect(bounds)[2] * toRect(bounds)[3];
    const roomy = each(
      union(needed, toBounds(call.frame)),
      (bound, _, isUpper) => bound + (isUpper ? MARGIN : -MARGIN),
    );
    const drawn = area(extent) <= 2 * area(roomy) ? extent : landing(roomy, extent, false);
    const [, , width, height] = toRect(drawn);
    checkPixels('An image inside the graph', width, height, call.pixels);
    const padded = 4 * Math.ceil(width / 4);
    const addresses = node.addresses.map(() => machine.allocate(16 * padded * height));
    this.#fill(call, node, addresses, toRect(drawn), drawn);
    for (const address of padded > width ? addresses : []) {
      const floats = machine.floats(address, 4 * padded * height);
      for (let row = 1; row < height; row++)
        floats.copyWithin(4 * row * width, 4 * row * padded, 4 * (row * padded + width));
    }
    Object.assign(node, { drawn, addresses });
    return true;
  }
}
