import type { Description } from './signature.js';
import type { Alpha, Diagnostic, PixelType } from './types.js';

/** An exported function of the module. `crates/wasm` describes its arguments. */
export interface Routine {
  name: number;
  arrayBytes: number;
  published: number[][];
}

/** One kernel of a program. The outputs of the last are the program's. */
export interface Step {
  /** Each is an input's index, or a step and one of its outputs. */
  inputs: number[][];
  outputs: number;
  uniforms: number;
  isGenerator: boolean;
  parameters?: Routine;
  dependents?: Routine;
  changed?: Routine;
  generated?: Routine;
  floats: Routine;
  bytes?: Routine;
}

/** A WebAssembly module, and what its host has to know. */
export interface Module {
  /** As `packCode` writes it. */
  binary: string;
  heapStart: number;
  steps: Step[];
  /** The steps that the native planner cuts to the frame: always, and then for each input if it holds floats. */
  cut?: number[][];
  /** For the GPU path, each step as a fragment shader. */
  passes?: string[];
}

/** A program compiled for the browser, as JSON. */
export interface Manifest {
  description: Description;
  warnings: Diagnostic[];
  /** One for each `alpha`. A program may be too large for the one that it does not declare. */
  modules: Partial<Record<Alpha, Module>>;
  /** The pictures that a shader imports, as RGBA in base 64. */
  imports: {
    input: string;
    data: string;
    pixelType: PixelType;
    width: number;
    height: number;
    y: number;
  }[];
}
