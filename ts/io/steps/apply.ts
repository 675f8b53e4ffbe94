// Kernels applied to a clip, or drawing one.

import { unknownName, wrongValue } from '../../core/errors.js';
import { frameWhole } from '../../core/framing.js';
import { followsTime, progressOf, type Size } from '../../core/hints.js';
import { chainOf, nameInChain } from '../../kernel/chain.js';
import { Program } from '../../kernel/program.js';
import type { Kernel } from '../../kernel/types.js';
import { copyOfParams } from '../../play/animation.js';
import {
  type Clock,
  frameAt,
  framesBefore,
  framesIn,
  isDuring,
  shifted,
  shiftedClock,
  steadyClock,
  type Tick,
} from '../../play/clock.js';
import { inTurn } from '../../play/player.js';
import { type Clip, type FrameReader, type Opening, openInput, type Recipe, type Timing } from '../clip.js';
import type { Painting } from '../painter.js';
import { mixed } from '../sound/mix.js';
import { soundTabOf } from '../sources/sound-tab.js';
import { filmTraitsOf, leadOf } from './combine.js';
import { cut, type SourceOptions, timingOf } from './cut.js';
import {
  asInput,
  describeInputs,
  type Effect,
  type Moment,
  openEffect,
  type ParamsAt,
  picturesAmong,
  timeParamsAt,
  withOwnFilms,
} from './effect.js';
import { type KernelSource, kernelOf } from './kernels.js';
import { resized } from './resize.js';

/** One call of `apply`, checked. */
export interface Step extends Pick<Painting, 'edge' | 'sampling' | 'supersample' | 'alpha'> {
  kernel: KernelSource;
  paramsAt: ParamsAt;
  /** Whether the parameters are the same for all frames. */
  isFixed: boolean;
  inputs: Record<string, Recipe>;
}

export interface Drawing extends Effect {
  isFixed: boolean;
  /** The picture so far, and the input that takes it. */
  main?: { name: string; clip: Clip } | undefined;
  /** Outside it the picture so far stays as it is. */
  interval?: { from: number; to: number } | undefined;
  /** How long it is, and at what rate, if that is not for its inputs to say. */
  length?: SourceOptions | undefined;
}

const ALWAYS = { from: 0, to: Number.POSITIVE_INFINITY };
const START = { index: 0, time: 0, count: 1 };

/** A transition reads both its pictures from 0 to 1, which would stretch one of another shape. */
function unstretched({ kernel, inputs }: Drawing, size: Size): Record<string, Clip> {
  if (kernel.metadata.dialect !== 'transition') return inputs;
  const covering = (name: string, clip: Clip) =>
    /^(from|to)$/.test(name) && clip.size.width * size.height !== clip.size.height * size.width
      ? resized(clip, size, 'cover')
      : clip;
  return Object.fromEntries(Object.entries(inputs).map(([name, clip]) => [name, covering(name, clip)]));
}

/** A generator has the size of its domain of definition. */
async function ownSize({ kernel, inputs, paramsAt, painting }: Drawing): Promise<Size> {
  const [width, height] = painting.fallback ?? [];
  if (Object.keys(inputs).length > 0) {
    if (width && height) return { width, height };
    throw wrongValue(`The output of ${kernel.name} has no size of its own. Give a size instead`);
  }
  const { frame } = frameWhole(Program.of(kernel), [{}, await paramsAt(START), {}], painting);
  return { width: frame[2], height: frame[3] };
}

/** Goes by a tick's time, so that a clip is the same wherever it is cut or joined. */
function momentOf(tick: Tick, clock: Clock, timing: Timing | undefined): Moment {
  const fps = clock.isStill ? timing?.fps : clock.fps;
  if (!fps) return { index: tick.index, time: tick.time, count: clock.count };
  const count = timing ? framesIn(timing.duration, fps) : clock.count;
  return { index: frameAt(tick.time, fps), time: tick.time, count };
}

function openDrawing(drawing: Drawing, timing: Timing | undefined, opening: Opening): FrameReader {
  const { kernel, main, interval = ALWAYS } = drawing;
  const { clock } = opening;
  const { signature } = Program.of(kernel);
  const progress = progressOf(signature.info);
  const source = main && openInput(main.clip, opening);
  const effect = openEffect(drawing, opening, shiftedClock(clock, -interval.from));
  // An animation's first frame, taken as a picture, has the kernel's own defaults.
  const isTimed = !clock.isStill || (timing !== undefined && !timing.durations);

  const automaticAt = (tick: Tick, moment: Moment) => {
    const fps = clock.fps ?? (tick.duration ? 1 / tick.duration : (timing?.fps ?? 1));
    const automatic = isTimed ? timeParamsAt(kernel, moment, fps) : {};
    if (progress === undefined || !automatic[progress]) return automatic;
    const first = framesBefore(interval.from, fps);
    const last = Math.min(moment.count, framesBefore(interval.to, fps)) - 1;
    return { ...automatic, [progress]: Math.min(1, (moment.index - first) / Math.max(1, last - first)) };
  };
  const draw = (tick: Tick) => {
    if (source && !isDuring(tick.time, interval.from, interval.to)) return source.at(tick);
    const moment = momentOf(tick, clock, timing);
    const fed = main && source ? { [main.name]: source.at(tick) } : {};
    return effect.paint({ tick: shifted(tick, -interval.from), moment, automatic: automaticAt(tick, moment), fed });
  };
  const close = () => {
    source?.close();
    effect.close();
  };
  if (!signature.hasState || !clock.fps) return { at: draw, close };

  // Each frame is drawn from the one before it, so those that nobody asks for are drawn too.
  const every = steadyClock(clock.fps, Number.POSITIVE_INFINITY);
  const next = inTurn();
  let drawn = 0;
  const catchUp = async (tick: Tick) => {
    for (const { index } = momentOf(tick, clock, timing); drawn < index; drawn++)
      (await draw(every.tick(drawn)))?.release();
    drawn++;
    return { picture: draw(tick) };
  };
  return { at: (tick) => next(() => catchUp(tick)).then(({ picture }) => picture), close };
}

export async function drawnClip(drawing: Drawing): Promise<Clip> {
  const { kernel, main, painting, interval, length } = drawing;
  const { signature } = Program.of(kernel);
  const all = { ...(main && { [main.name]: main.clip }), ...drawing.inputs };
  const clips = Object.values(all);
  const pictures = picturesAmong(kernel, all);
  const [, ground] =
    Object.entries(all).find(([name, clip]) => !clip.hasNoPicture && !signature.about('layers', name)) ?? [];
  const size = painting.size ?? ground?.size ?? (await ownSize(drawing));
  const lead = leadOf(clips);
  const heard = [lead?.sound ?? clips.find(({ hasNoPicture }) => hasNoPicture)?.sound, soundTabOf(kernel)].flatMap(
    (sound) => sound ?? [],
  );
  // A generator lasts as long as it is asked to, even if an input ends sooner.
  const asked = !main &&
    lead?.timing &&
    length?.duration && { fps: lead.timing.fps, duration: (length.from ?? 0) + length.duration };
  const described = {
    name: ground?.name ?? kernel.name,
    size,
    pixelType: painting.pixelType ?? ground?.pixelType ?? 'u8',
    timing: asked || lead?.timing,
    isConstant:
      drawing.isFixed &&
      !interval &&
      !signature.hasState &&
      !followsTime(signature.info) &&
      clips.every((clip) => clip.isConstant),
    ahead: lead?.ahead,
    film: filmTraitsOf(
      pictures,
      [lead?.film ? lead : ground].flatMap((clip) => clip ?? []),
    ),
    sound: heard.length > 1 ? mixed(heard.map((sound) => ({ sound, start: 0 }))) : heard[0],
    origin: { picture: ground?.origin?.picture, film: lead?.origin?.film },
  };
  const fitted = {
    ...drawing,
    inputs: unstretched(drawing, ground?.size ?? size),
    painting: painting.fit || clips.length === 0 ? painting : { ...painting, size },
  };
  const { from = 0 } = length ?? {};
  const part = length && timingOf(described, length);
  // Its progress runs to the end of the part that is taken.
  const timing = part ? { ...part, duration: from + part.duration } : described.timing;
  // A result has the type of its first input, but the floats of a sound say nothing about that.
  const pixelType = clips.some(({ hasNoPicture }) => hasNoPicture) ? described.pixelType : undefined;
  const open = (opening: Opening) =>
    openDrawing(fitted, timing, { ...opening, pixelType: opening.pixelType ?? pixelType });
  return cut({ ...described, open }, length ?? {});
}

/** A step's kernel, once the names of its inputs are found to be right. A mistake in fixed parameters shows here too. */
export async function loadStep({ kernel: source, inputs, paramsAt, isFixed }: Step): Promise<Kernel> {
  const kernel = await kernelOf(source);
  const { signature } = Program.of(kernel);
  if (isFixed) signature.encode(paramsAt(START));
  const known = Object.keys(signature.info.inputImages);
  const stranger = Object.keys(inputs).find((name) => !known.includes(name));
  if (stranger !== undefined) throw unknownName('input image', stranger, known);
  return kernel;
}

/** Several steps as one kernel, which needs no picture between them. */
async function fused(steps: readonly Step[]): Promise<Step & { kernel: Kernel; main: string }> {
  const links = await Promise.all(
    steps.map(async (step) => {
      const kernel = await loadStep(step);
      const taken = Object.keys(step.inputs);
      const main = Program.of(kernel).signature.mainInput(taken);
      if (main === undefined) throw wrongValue(`${kernel.name} has no input left for the picture so far`);
      const { [main]: _, ...inputs } = withOwnFilms(kernel, step.inputs);
      return { ...step, inputs, kernel, taken, main };
    }),
  );
  const [first] = links;
  if (!first || links.length === 1) return first as (typeof links)[number];
  const renamed = <T>(named: Record<string, T>[]) =>
    Object.fromEntries(
      named.flatMap((one, link) => Object.entries(one).map(([name, value]) => [nameInChain(link, name), value])),
    );
  const inputsOf = ({ kernel, inputs }: (typeof links)[number]) =>
    Object.fromEntries(
      Object.entries(inputs).map(([name, recipe]): [string, Recipe] => [
        name,
        async (run) => asInput(kernel, name, await recipe(run)),
      ]),
    );
  return {
    kernel: chainOf(links),
    main: first.main,
    isFixed: steps.every(({ isFixed }) => isFixed),
    inputs: renamed(links.map(inputsOf)),
    paramsAt: async (moment) =>
      renamed(await Promise.all(steps.map(async ({ paramsAt }) => copyOfParams(await paramsAt(moment))))),
  };
}

export function applied(source: Recipe, steps: readonly Step[], interval?: Drawing['interval']): Recipe {
  return async (run) => {
    const {
      kernel,
      main: name,
      edge,
      sampling,
      supersample,
      alpha,
      inputs: recipes,
      paramsAt,
      isFixed,
    } = await fused(steps);
    const [clip, inputs] = await Promise.all([source(run), describeInputs(kernel, recipes, run)]);
    const main = { name, clip: asInput(kernel, name, clip) };
    return drawnClip({
      kernel,
      painting: { edge, sampling, supersample, alpha },
      main,
      inputs,
      paramsAt,
      isFixed,
      interval,
    });
  };
}

export function generated(step: Step, size: Size | undefined, length: SourceOptions): Recipe {
  return async (run) => {
    const { edge, sampling, supersample, alpha, paramsAt, isFixed } = step;
    const kernel = await loadStep(step);
    const inputs = await describeInputs(kernel, withOwnFilms(kernel, step.inputs), run);
    return drawnClip({
      kernel,
      painting: { edge, sampling, supersample, alpha, size },
      inputs,
      paramsAt,
      isFixed,
      length,
    });
  };
}
