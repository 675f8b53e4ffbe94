// The steps of a graph, or of a shader with passes. A lone kernel's bundle leaves this file out.
import { checkPixels, newRaster, type Raster, type Rect } from '../core/image.js';
import type { Step } from '../core/manifest.js';
import type { Description } from '../core/signature.js';
import { FRAME, type Geometry, geometryOf, type Loaded, newUniforms, REGION, REGION_IMAGE, regionOf } from './call.js';
import type { Surface } from './machine.js';
import {
  type Bounds,
  EVERYWHERE,
  each,
  intersection,
  isEmpty,
  landing,
  NOWHERE,
  toBounds,
  toPixels,
  toRect,
  union,
} from './regions.js';

/** How much more of an endless image is drawn than is known to be needed. */
const MARGIN = 32;

interface Node {
  step: Step;
  uniforms: number;
  /** In the kernel's coordinates. */
  domain: Bounds;
  /** The part that has been drawn, and the address of each output. */
  drawn: Bounds;
  addresses: number[];
}

// Only a graph can have a cube map or a volume.
export { withLayersPacked } from '../core/layers.js';

export class Graph {
  readonly #loaded: Loaded;
  readonly #buffers: Description['buffers'];
  readonly nodes: Node[] = [];

  constructor(loaded: Loaded, buffers: Description['buffers']) {
    const { machine, call, steps } = loaded;
    [this.#loaded, this.#buffers] = [loaded, buffers];
    for (const step of steps) {
      const inputs = step.inputs.map(
        ([index = 0, output]): Geometry =>
          output === undefined ? geometryOf(call, index) : [call.pixelSize, (this.nodes[index] as Node).domain],
      );
      const uniforms = newUniforms(machine, call, inputs, step.uniforms);
      if (step.parameters) machine.run(step.parameters, loaded.uniforms, 0, [], [0, 0, 1, 1], uniforms);
      if (step.dependents) machine.run(step.dependents, uniforms, 0, [], [0, 0, 1, 1]);
      const domain = this.#domainOf(step, inputs, uniforms);
      this.nodes.push({ step, uniforms, domain, drawn: NOWHERE, addresses: Array(step.outputs).fill(0) });
    }
    for (const { domain } of buffers.length > 0 ? this.nodes.slice(0, -2) : []) {
      const [, , width, height] = toRect(toPixels(domain, call.pixelSize));
      checkPixels("A shader's buffer", width, height, call.pixels);
    }
  }

  /** Of the outputs. */
  get domain(): Bounds {
    return (this.nodes.at(-1) as Node).domain;
  }

  /** All of each persistent buffer. */
  state(): Raster[] {
    const { machine, call } = this.#loaded;
    return this.#buffers
      .filter((step) => typeof step === 'number')
      .map((index) => {
        const node = this.nodes[index] as Node;
        this.#extend(index, toPixels(node.domain, call.pixelSize));
        const picture = newRaster(toRect(node.drawn), 'f32', 4, call.pixelSize);
        picture.data.set(machine.floats(node.addresses[0] as number, picture.data.length));
        return picture;
      });
  }

  #domainOf({ changed, generated, isGenerator }: Step, inputs: Geometry[], uniforms: number): Bounds {
    const { machine, call } = this.#loaded;
    const reach = (all: Bounds, [, domain]: Geometry, input: number) => {
      if (!changed || isEmpty(domain)) return union(all, domain);
      machine.floats(uniforms + 4 * REGION, 4).set(domain);
      machine.ints(uniforms + 4 * REGION_IMAGE, 1).set([input]);
      return union(all, regionOf(machine, changed, uniforms));
    };
    const reached = inputs.reduce(reach, NOWHERE);
    // The region lay where the frame does.
    machine.floats(uniforms + 4 * FRAME, 4).set(toBounds(call.frame));
    const unstated = isGenerator && isEmpty(reached) ? EVERYWHERE : NOWHERE;
    return union(reached, generated ? regionOf(machine, generated, uniforms) : unstated);
  }

  /** Where a node has pixels. One that feeds nothing but the graph's outputs is drawn wherever it is asked for. */
  extent(index: number): Bounds {
    const isRead =
      this.#buffers.includes(index) ||
      this.nodes
        .slice(0, -1)
        .some(({ step }) => step.inputs.some(([node, output]) => node === index && output !== undefined));
    const { call, cut } = this.#loaded;
    const pixels = toPixels(isRead ? (this.nodes[index] as Node).domain : EVERYWHERE, call.pixelSize);
    const isCut = cut?.some(
      (steps, i) => steps.includes(index) && (i === 0 || call.inputs[i - 1]?.pixelType === 'f32'),
    );
    return isCut ? intersection(pixels, toBounds(call.frame)) : pixels;
  }

  /**
   * Draws a rectangle of a node. There is no analysis here of what it will sample, so it finds out by trying: if it
   * reached beyond what had been drawn of an earlier node, that grows and the rectangle is drawn again.
   */
  fill(outputs: number[], rect: Rect, guess: Bounds, { step, uniforms } = this.nodes.at(-1) as Node): void {
    const machine = this.#loaded.machine;
    const fed = step.inputs.flatMap(([node = 0, output], input) =>
      output === undefined ? [] : [{ writer: node, input }],
    );
    for (const { writer } of fed) this.#extend(writer, guess);
    for (let isStale = true; isStale; ) {
      const surfaces = step.inputs.map(([index = 0, output]): Surface => {
        if (output === undefined) return this.#loaded.inputs[index] as Surface;
        const { addresses, drawn } = this.nodes[index] as Node;
        return { address: addresses[output] as number, rect: toRect(drawn) };
      });
      const table = machine.describe(surfaces, this.#loaded.call.edge);
      machine.run(step.floats, uniforms, table, outputs, rect);
      const reads = fed.map(({ input }) =>
        each(machine.reach(table, input), (bound, _, isUpper) => Math.floor(bound) + (isUpper ? 2 : -1)),
      );
      machine.top = table;
      isStale = fed.filter(({ writer }, i) => this.#extend(writer, reads[i] as Bounds)).length > 0;
    }
  }

  /** Makes sure that a node is drawn wherever samples within `read` land. Tells whether that took drawing. */
  #extend(index: number, read: Bounds): boolean {
    const [node, extent, machine] = [this.nodes[index] as Node, this.extent(index), this.#loaded.machine];
    const needed = union(node.drawn, landing(read, extent, this.#loaded.call.edge === 'repeat'));
    if (String(needed) === String(node.drawn)) return false;

    const area = (bounds: Bounds) => toRect(bounds)[2] * toRect(bounds)[3];
    const roomy = each(
      union(needed, toBounds(this.#loaded.call.frame)),
      (bound, _, isUpper) => bound + (isUpper ? MARGIN : -MARGIN),
    );
    const drawn = area(extent) <= 2 * area(roomy) ? extent : landing(roomy, extent, false);
    const [, , width, height] = toRect(drawn);
    checkPixels('An image inside the graph', width, height, this.#loaded.call.pixels);
    const padded = 4 * Math.ceil(width / 4);
    const addresses = node.addresses.map(() => machine.allocate(16 * padded * height));
    this.fill(addresses, toRect(drawn), drawn, node);
    for (const address of padded > width ? addresses : []) {
      const floats = machine.floats(address, 4 * padded * height);
      for (let row = 1; row < height; row++)
        floats.copyWithin(4 * row * width, 4 * row * padded, 4 * (row * padded + width));
    }
    Object.assign(node, { drawn, addresses });
    return true;
  }
}
