// What takes a film from one clip to the next.

import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { between, isObject, oneOf, optionsOf, record } from '../../core/check.js';
import { warn, wrongValue } from '../../core/errors.js';
import { progressOf } from '../../core/hints.js';
import { bundled, isBareName } from '../../kernel/bundled.js';
import { compileKernel } from '../../kernel/compile.js';
import { Program } from '../../kernel/program.js';
import type { Kernel } from '../../kernel/types.js';
import type { Recipe, Run } from '../clip.js';
import { loadStep, type Step } from './apply.js';
import { describeInputs, type Effect, paramsAtOf } from './effect.js';
import { checkKernelSource, type KernelSource } from './kernels.js';

export const EASINGS = {
  linear: (share: number) => share,
  'ease-in': (share: number) => share ** 2,
  'ease-out': (share: number) => 1 - (1 - share) ** 2,
  'ease-in-out': (share: number) => share ** 2 * (3 - 2 * share),
};

export type Easing = keyof typeof EASINGS | ((share: number) => number);

/** An entry of the `gl-transitions` package. Its default parameters are in its text. */
export interface GlTransition {
  name?: string | undefined;
  glsl: string;
}

const USUAL_DURATION = 0.5;

export interface Seam {
  duration: number;
  ease(share: number): number;
  describe(run: Run): Promise<Crossing>;
}

/** A transition's effect, and the names under which it takes the two pictures and its progress. */
export interface Crossing extends Effect {
  before: string;
  after: string;
  /** The further inputs that have been given nothing. They get the first picture, as an unbound sampler does in GL. */
  unbound: string[];
  progress: string;
}

const compiled = new WeakMap<GlTransition, Kernel>();

function installed(name: string): GlTransition | undefined {
  try {
    const entries: GlTransition[] = createRequire(resolve('package.json'))('gl-transitions');
    return entries.find((entry) => entry.name?.toLowerCase() === name.toLowerCase());
  } catch {
    // It is not installed, and the name is then unknown like any other.
    return undefined;
  }
}

function sourceOf(given: KernelSource | GlTransition): KernelSource {
  if (typeof given === 'string') {
    if (given.includes('\n')) return compileKernel(given);
    const entry = isBareName(given) && !bundled().has(given) ? installed(given) : undefined;
    return entry ? sourceOf(entry) : given;
  }
  if (!('glsl' in given)) return given;
  const kernel = compiled.get(given) ?? compileKernel(given.glsl, { filename: `${given.name ?? 'transition'}.glsl` });
  compiled.set(given, kernel);
  return kernel;
}

async function crossingOf(step: Step, run: Run): Promise<Crossing> {
  const kernel = await loadStep(step);
  const { signature } = Program.of(kernel);
  const open = Object.keys(signature.info.inputImages).filter(
    (name) => !Object.hasOwn(step.inputs, name) && !signature.isImported(name),
  );
  const [before, after] = open.includes('from') && open.includes('to') ? ['from', 'to'] : open;
  const progress = progressOf(signature.info);
  if (before === undefined || after === undefined || progress === undefined)
    throw wrongValue(`${kernel.name} is no transition, which takes two pictures and has a parameter \`progress\``);
  const inputs = await describeInputs(kernel, step.inputs, run);
  const isUnbound = (name: string) => open.includes(name) && name !== before && name !== after;
  const unbound = signature.inputs.flatMap(({ name, isUsed }) => (isUsed && isUnbound(name) ? [name] : []));
  for (const name of unbound)
    warn(`${kernel.name} has no picture for "${name}", so it takes the clip's. Give one in \`inputs\``);
  return { kernel, painting: {}, inputs, paramsAt: step.paramsAt, before, after, unbound, progress };
}

/** `recipesOf` takes hold of its further inputs. */
export function checkTransition(transition: unknown, recipesOf: (inputs: unknown) => Record<string, Recipe>): Seam {
  const given = optionsOf(
    record('transition', transition),
    ['kernel', 'duration', 'params', 'easing', 'inputs'],
    'throw',
  );
  const { kernel = 'fade', duration = USUAL_DURATION, params, easing = 'linear' } = given;
  const isEntry = isObject(kernel) && typeof kernel.glsl === 'string';
  const source = isEntry ? (kernel as unknown as GlTransition) : checkKernelSource(kernel);
  const step = { paramsAt: paramsAtOf(params), isFixed: typeof params !== 'function', inputs: recipesOf(given.inputs) };
  const names = Object.keys(EASINGS) as (keyof typeof EASINGS)[];
  return {
    duration: between('transition.duration', duration, 0),
    ease: typeof easing === 'function' ? (share) => easing(share) : EASINGS[oneOf('easing', easing, names)],
    describe: (run) => crossingOf({ ...step, kernel: sourceOf(source) }, run),
  };
}
