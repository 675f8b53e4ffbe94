// One call, and its place in a module's memory.
import type { Picture, Rect } from '../core/image.js';
import type { Routine, Step } from '../core/manifest.js';
import type { Alpha, Channels, PixelType } from '../core/types.js';
import type { Machine, Surface } from './machine.js';
import { type Bounds, each, NOWHERE, toBounds } from './regions.js';

/** Slots of the uniforms: see `slots` in `crates/ir`. */
export const [FRAME, REGION, REGION_IMAGE, FIRST_INPUT, PER_INPUT] = [2, 2, 6, 7, 6];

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
  alpha: Alpha;
  iterations: number;
  pixels: number;
}

/** What the engine hands to whatever runs the steps. */
export interface Loaded {
  machine: Machine;
  call: Call;
  steps: Step[];
  inputs: Surface[];
  /** The address of the program's uniforms. */
  uniforms: number;
}

/** The pixel size of an image, and the bounds of its domain. */
export type Geometry = [[number, number], Bounds];

export function geometryOf(call: Call, input: number): Geometry {
  const { pixelSize = call.pixelSize, rect } = call.inputs[input] ?? {};
  const scaled = (bound: number, axis: 0 | 1) => Math.fround(Math.fround(bound) * Math.fround(pixelSize[axis]));
  return [pixelSize, rect ? each(toBounds(rect), scaled) : NOWHERE];
}

/** Makes room for so many uniforms, and fills those that describe the output and the inputs. */
export function newUniforms(machine: Machine, call: Call, inputs: Geometry[], count: number): number {
  const address = machine.allocate(4 * count);
  const floats = machine.floats(address, count).fill(0);
  floats.set(call.pixelSize);
  floats.set(toBounds(call.frame), FRAME);
  floats.set(inputs.flat(2), FIRST_INPUT);
  return address;
}

export function regionOf(machine: Machine, routine: Routine, uniforms: number): Bounds {
  const result = machine.allocate(64);
  machine.run(routine, uniforms, 0, [result], [0, 0, 1, 1]);
  return [...machine.floats(result, 4)] as Bounds;
}
