// One call, and its place in a module's memory.
import type { Raster, Rect } from '../core/image.js';
import type { Module, Routine, Step } from '../core/manifest.js';
import type { Request } from '../core/request.js';
import type { Description } from '../core/signature.js';
import type { Alpha, Channels, PixelData, PixelType } from '../core/types.js';
import type { Machine, Surface } from './machine.js';
import { type Bounds, each, NOWHERE, toBounds } from './regions.js';

/** Slots of the uniforms: see `slots` in `crates/ir`. */
export const [FRAME, REGION, REGION_IMAGE, FIRST_INPUT, PER_INPUT] = [2, 2, 6, 7, 6];

/** A call's checked arguments, as data that can go to a worker. */
export interface Call<Data = PixelData> {
  parameters: Float64Array;
  /** A shader's buffers come last. */
  inputs: (Raster<Data> | undefined)[];
  /** Whether a draw also gives the persistent buffers, after the outputs. */
  keepsState: boolean;
  frame: Rect;
  pixelSize: [number, number];
  pixelType: PixelType;
  channels: Channels;
  edge: string;
  alpha: Alpha;
  iterations: number;
  pixels: number;
}

/** What the engine hands to whatever runs the steps. */
export interface Loaded extends Module {
  machine: Machine;
  call: Call<unknown>;
  inputs: Surface[];
  /** The address of the program's uniforms. */
  uniforms: number;
}

/** The pixel size of an image, and the bounds of its domain. */
export type Geometry = [[number, number], Bounds];

/** `buffers` are a shader's, from the frame before. */
export function callOf<Data>(request: Request<Data>, frame: Rect, buffers?: (Raster<Data> | undefined)[]): Call<Data> {
  const { signature, parameters, pixelSize, pixelType, edge, alpha } = request;
  const { channels, iterations, pixels } = request.settings;
  const inputs = [...request.inputs, ...signature.buffers.map((_, index) => buffers?.[index])];
  return {
    parameters,
    inputs,
    keepsState: buffers !== undefined,
    frame,
    pixelSize,
    pixelType,
    channels,
    edge,
    alpha,
    iterations,
    pixels,
  };
}

export function geometryOf(call: Call<unknown>, input: number): Geometry {
  const { pixelSize = call.pixelSize, rect } = call.inputs[input] ?? {};
  const scaled = (bound: number, axis: 0 | 1) => Math.fround(Math.fround(bound) * Math.fround(pixelSize[axis]));
  return [pixelSize, rect ? each(toBounds(rect), scaled) : NOWHERE];
}

/** Makes room for so many uniforms, and fills those that describe the output and the inputs. */
export function newUniforms(machine: Machine, call: Call<unknown>, inputs: Geometry[], count: number): number {
  const address = machine.allocate(4 * count);
  const floats = machine.floats(address, count).fill(0);
  floats.set(call.pixelSize);
  floats.set(toBounds(call.frame), FRAME);
  floats.set(inputs.flat(2), FIRST_INPUT);
  return address;
}

/** Writes the uniforms of a call, and for a lone kernel computes its dependents. */
export function load(
  machine: Machine,
  call: Call<unknown>,
  module: Module,
  inputs: Surface[],
  { parameters }: Description,
): Loaded {
  const [first, numbers, start] = [module.steps[0] as Step, call.parameters, FIRST_INPUT + PER_INPUT * inputs.length];
  const geometries = inputs.map((_, index) => geometryOf(call, index));
  const uniforms = newUniforms(machine, call, geometries, Math.max(start + numbers.length, first.uniforms));
  const [ints, floats] = [
    machine.ints(uniforms + 4 * start, numbers.length),
    machine.floats(uniforms + 4 * start, numbers.length),
  ];
  let slot = 0;
  for (const { elementType, arrayLength = 1, components } of parameters) {
    for (const end = slot + arrayLength * components; slot < end; slot++) {
      if (elementType.startsWith('float')) floats[slot] = numbers[slot] as number;
      else if (elementType.startsWith('uint')) ints[slot] = Math.max(0, Math.min(2 ** 32 - 1, numbers[slot] as number));
      else ints[slot] = Math.max(-(2 ** 31), Math.min(2 ** 31 - 1, numbers[slot] as number));
    }
  }
  if (first.bytes && first.dependents) machine.run(first.dependents, uniforms, 0, [], [0, 0, 1, 1]);
  return { ...module, machine, call, inputs, uniforms };
}

export function regionOf(machine: Machine, routine: Routine, uniforms: number): Bounds {
  const result = machine.allocate(64);
  machine.run(routine, uniforms, 0, [result], [0, 0, 1, 1]);
  return [...machine.floats(result, 4)] as Bounds;
}
