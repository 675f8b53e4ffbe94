// A shot as a pipeline. The command line, the studio and the workers all come this way, and so draw the same pixels.

import { unknownName } from '../core/errors.js';
import { DEFAULT_SIZE } from '../core/framing.js';
import { isColourTable, type Size } from '../core/hints.js';
import type { Kernel, PixelType } from '../index.js';
import { pipelineOf, recipeOf } from '../io/bend.js';
import { type Clip, openInput, type Recipe } from '../io/clip.js';
import { type Painting, throughKernel } from '../io/painter.js';
import type { Pipeline } from '../io/pipeline.js';
import { perform } from '../io/run.js';
import { firstImage } from '../io/sinks/pictures.js';
import { pixelsClip } from '../io/sources/pictures.js';
import { drawnClip } from '../io/steps/apply.js';
import { leadOf } from '../io/steps/combine.js';
import { checkInterval, cut, type Interval, type SourceOptions } from '../io/steps/cut.js';
import { describeInputs, type ParamsAt, withOwnFilms } from '../io/steps/effect.js';
import { type Fit, resized } from '../io/steps/resize.js';
import { copier } from '../kernel/convert.js';
import { Program } from '../kernel/program.js';
import { stillClock } from '../play/clock.js';
import type { Setup } from './shot.js';

/** How time passes in a shot. What is left out comes from its inputs. */
export interface Playing {
  fps?: number | undefined;
  /** The rate if neither `fps` nor a film gives one. With none, an animation keeps its own pace. */
  usualFps?: number | undefined;
  count?: number | undefined;
  duration?: number | undefined;
  /** The part of the inputs that is read. */
  part?: Interval | undefined;
  /** When the kernel is applied. */
  interval?: Interval | undefined;
  /** In place of the shot's. */
  paramsAt?: ParamsAt | undefined;
}

export interface Take extends Pick<Painting, 'output' | 'span' | 'sampling' | 'supersample'> {
  kernel: Kernel;
  shot: Setup;
  playing?: Playing | undefined;
  /** How `shot.resize` fits the inputs. */
  resizeFit?: Fit | undefined;
  /** What a path stands for, if not for its file. */
  sourceOf?: ((path: string) => unknown) | undefined;
  /** Wraps the reading of a path, with all that is done to it before the kernel. */
  share?: ((path: string, recipe: Recipe) => Recipe) | undefined;
}

function converted(clip: Clip, pixelType: PixelType): Clip {
  return { ...throughKernel(clip, copier(), { pixelType }), pixelType };
}

/** What a clip shows at one time, as a still. */
function frozen(clip: Clip, time: number): Clip {
  const clock = stillClock(time);
  return {
    ...clip,
    timing: undefined,
    open(opening) {
      const source = openInput(clip, opening, clock);
      return { at: () => source.at(clock.tick(0)), close: source.close };
    },
  };
}

/** Decodes a still once, for all the runs that read it. */
export function remembered(recipe: Recipe): Recipe {
  let still: Promise<Clip | undefined> | undefined;
  return async (run) => {
    still ??= perform(recipe, {}, async (clip, runner) => {
      const { name, origin, timing } = clip;
      return timing ? undefined : { ...pixelsClip(await firstImage(clip, runner), runner), name, origin };
    });
    return (await still) ?? recipe(run);
  };
}

/** In the order of the kernel's inputs. */
function inputsOf({ kernel, shot, playing, resizeFit = 'cover', sourceOf, share }: Take): Record<string, Recipe> {
  const { inputs = {}, resize, time } = shot;
  const info = Program.infoOf(kernel);
  const order = Object.keys(info.inputImages);
  const recipes = Object.entries(inputs)
    .sort(([a], [b]) => order.indexOf(a) - order.indexOf(b))
    .map(([name, path]) => {
      const source = recipeOf(sourceOf?.(path) ?? path);
      const [width = 0, height = 0] =
        resize && !isColourTable(info, name) && !info.metadata[`layers.${name}`] ? resize : [];
      const recipe: Recipe = async (run) => {
        const whole = await source(run);
        const clip = whole.timing && playing?.part ? cut(whole, playing.part) : whole;
        const sized = width || height ? resized(clip, { width, height }, resizeFit) : clip;
        return time === undefined ? sized : frozen(sized, time);
      };
      return [name, share?.(path, recipe) ?? recipe];
    });
  return Object.fromEntries(recipes);
}

function lengthOf({ fps: stated, usualFps, count, duration }: Playing, lead: Clip | undefined): SourceOptions {
  const fps = stated ?? (lead?.timing && !lead.timing.durations && !lead.hasNoPicture ? lead.timing.fps : usualFps);
  return {
    fps: fps === lead?.timing?.fps && lead?.film ? undefined : fps,
    duration: count && fps ? count / fps : duration,
  };
}

export function pipelineOfTake(take: Take): Pipeline {
  const { kernel, shot, output, span, sampling, supersample, playing = {} } = take;
  const { params = {}, fit, inputPixel, outputPixel, alpha, timeout } = shot;
  if (output !== undefined && !Object.hasOwn(kernel.outputImages, output))
    throw unknownName('output image', output, Object.keys(kernel.outputImages));
  // What has grown beyond the picture fades out, whatever a kernel declares. A shader cannot grow.
  const edge = shot.edge ?? (fit && !('dialect' in kernel.metadata) ? 'transparent' : undefined);
  const size: Size | undefined = shot.size && { width: shot.size[0], height: shot.size[1] };
  const painting = {
    size,
    output,
    span,
    fit,
    edge,
    sampling,
    supersample,
    alpha,
    timeout,
    pixelType: outputPixel,
    fallback: DEFAULT_SIZE,
  };
  const recipes = withOwnFilms(kernel, inputsOf(take));

  return pipelineOf(async (run) => {
    const described = await describeInputs(kernel, recipes, run);
    const lead = leadOf(Object.values(described));
    const all = Object.entries(described).map(([name, given]) => {
      // Films play side by side, so the first sets their size.
      const clip = given.film && lead?.film ? resized(given, lead.size, 'cover') : given;
      return { name, clip: inputPixel ? converted(clip, inputPixel) : clip };
    });
    // A project's media are not pictures that it filters.
    const main = 'project' in kernel.metadata && !playing.interval ? undefined : all[0];
    const others = all.filter((input) => input !== main);
    return drawnClip({
      ...{ kernel, painting, main },
      inputs: Object.fromEntries(others.map(({ name, clip }) => [name, clip])),
      paramsAt: playing.paramsAt ?? (() => params),
      isFixed: !playing.paramsAt,
      interval: playing.interval && checkInterval(playing.interval),
      length: lengthOf(playing, lead),
    });
  });
}
