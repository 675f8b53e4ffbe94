// From sources, through steps, to a sink. Arguments are checked here, at the call that gives them.

import { count, oneOf, optional, optionsOf, pair, positive, record } from '../core/check.js';
import { wrongType, wrongValue } from '../core/errors.js';
import type { Size } from '../core/hints.js';
import { checkOptions } from '../core/request.js';
import type { Kernel } from '../index.js';
import { shared } from '../shared-state.js';
import type { Recipe } from './clip.js';
import { checkBackground, levelsOf } from './encode.js';
import type { DrawOptions, JoinOptions, Known, Pipeline, Source, TimedParams } from './pipeline.js';
import * as sinks from './sinks/index.js';
import { numberingOf } from './sinks/numbering.js';
import { checkPath } from './source.js';
import { sourceRecipe } from './sources/index.js';
import { applied, generated, type Step } from './steps/apply.js';
import { checkCut, checkInterval, cut, type SourceOptions } from './steps/cut.js';
import { paramsAtOf } from './steps/effect.js';
import { joined } from './steps/join.js';
import { checkKernelSource } from './steps/kernels.js';
import { checkOverlay, overlaid } from './steps/overlay.js';
import { FITS, resized } from './steps/resize.js';
import { checkSound, withSound } from './steps/sound.js';
import { checkTransition } from './steps/transition.js';

const CUT_OPTIONS = ['from', 'to', 'duration', 'fps'];
const STEP_OPTIONS = ['inputs', 'edge', 'sampling', 'supersample', 'alpha', 'from', 'to'];

const recipes = shared('pipelines', () => new WeakMap<object, Recipe>());

/** Takes hold of any source. */
export function recipeOf(source: unknown): Recipe {
  return recipes.get(source as object) ?? sourceRecipe(source);
}

function recipesOf(inputs: unknown): Record<string, Recipe> {
  const given = Object.entries(record('inputs', inputs)).filter(([, input]) => input !== undefined);
  return Object.fromEntries(given.map(([name, input]) => [name, recipeOf(input)]));
}

function checkStep(kernel: unknown, params: unknown, options: Record<string, unknown>): Step {
  const { edge, alpha } = checkOptions({ edge: options.edge, alpha: options.alpha });
  return {
    ...{ kernel: checkKernelSource(kernel), edge, alpha },
    sampling: structuredClone(options.sampling),
    supersample: options.supersample,
    paramsAt: paramsAtOf(params),
    isFixed: typeof params !== 'function',
    inputs: recipesOf(options.inputs),
  };
}

function checkSize(name: string, value: unknown): Size {
  const [width, height] = pair(name, value, count);
  return { width, height };
}

/** `steps` wait to be fused with those that may follow. */
export function pipelineOf(source: Recipe, steps: readonly Step[] = []): Pipeline {
  const recipe = steps.length > 0 ? applied(source, steps) : source;
  const pipeline: Pipeline = {
    apply(kernel, params, options) {
      const given = optionsOf(options, STEP_OPTIONS, 'throw');
      const step = checkStep(kernel, params, given);
      if (given.from === undefined && given.to === undefined) return pipelineOf(source, [...steps, step]);
      return pipelineOf(applied(recipe, [step], checkInterval(given)));
    },
    resize(width, height, options) {
      const given = optionsOf(options, ['fit', 'background'], 'throw');
      const fit = oneOf('fit', given.fit ?? 'cover', FITS);
      const background = checkBackground(given.background ?? '#000');
      const side = (name: string, value: unknown) => optional(name, value ?? undefined, count) ?? 0;
      const size = { width: side('width', width), height: side('height', height) };
      if (!size.width && !size.height) throw wrongValue('Give a width, a height or both');
      return pipelineOf(async (run) => resized(await recipe(run), size, fit, await levelsOf(background)));
    },
    overlay(source, options) {
      const placement = checkOverlay(options);
      const layer = recipeOf(source);
      return pipelineOf(async (run) => overlaid(...(await Promise.all([recipe(run), layer(run)])), placement));
    },
    sound(source, options) {
      const settings = checkSound(options);
      const sound = source === null ? undefined : recipeOf(source);
      return pipelineOf(async (run) => withSound(...(await Promise.all([recipe(run), sound?.(run)])), settings));
    },
    toFile: async (path, options) => sinks.toFile(recipe, checkPath(path), options, numberingOf(checkPath(path))),
    toBuffer: (options) => sinks.toBuffer(recipe, options) as ReturnType<Pipeline['toBuffer']>,
    toStream: (options) => sinks.toStream(recipe, options),
    toImage: ((options: unknown) => sinks.toImage(recipe, options)) as Pipeline['toImage'],
    toSharp: (options) => sinks.toSharp(recipe, options),
    frames: (options) => sinks.frames(recipe, options),
    metadata: (options) => sinks.metadata(recipe, options),
  };
  recipes.set(pipeline, recipe);
  return pipeline;
}

/**
 * Starts a pipeline.
 *
 * @example
 * await bend('photo.jpg').apply('blur', { sigma: 4 }).apply('vignette').toFile('out.webp', { quality: 80 });
 * await bend('in.mp4', { from: 1, to: 3 }).apply('sepia').toFile('out.mp4');
 */
export function bend(source: Source, options?: SourceOptions): Pipeline {
  // `files.map(bend)` passes an index.
  const part = checkCut(optionsOf(typeof options === 'number' ? {} : options, CUT_OPTIONS, 'throw'));
  if (Array.isArray(source)) throw wrongType('the source', 'one source. For several, use `bend.join`', source);
  const recipe = recipeOf(source);
  return pipelineOf(async (run) => cut(await recipe(run), part));
}

/** Starts a pipeline from a generator. */
bend.draw = <Name extends string = string>(
  kernel: Kernel<Name> | string | URL,
  params?: TimedParams<Known<Name>>,
  options?: DrawOptions,
): Pipeline => {
  const given = optionsOf(options, [...STEP_OPTIONS, ...CUT_OPTIONS, 'size'], 'throw');
  return pipelineOf(
    generated(checkStep(kernel, params, given), optional('size', given.size, checkSize), checkCut(given)),
  );
};

/** Starts a pipeline from sources one after the other. A still with no `duration` lasts 3 seconds. */
bend.join = (sources: readonly Source[], options?: JoinOptions): Pipeline => {
  if (!Array.isArray(sources)) throw wrongType('sources', 'an array', sources);
  if (sources.length === 0) throw wrongValue('There is nothing to join');
  const { size, fps, fit = 'cover', transition } = optionsOf(options, ['size', 'fps', 'fit', 'transition'], 'throw');
  const seamOf = (given: unknown) =>
    given === undefined || given === null ? undefined : checkTransition(given, recipesOf);
  const seams = Array.isArray(transition) ? transition.map(seamOf) : Array(sources.length - 1).fill(seamOf(transition));
  if (seams.length !== sources.length - 1)
    throw wrongValue(
      `${sources.length} clips have ${sources.length - 1} seam(s), and there are ${seams.length} transitions`,
    );
  return pipelineOf(
    joined(Array.from(sources, recipeOf), {
      size: optional('size', size, checkSize),
      fps: optional('fps', fps, positive),
      fit: oneOf('fit', fit, FITS),
      seams,
    }),
  );
};
