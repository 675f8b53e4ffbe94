// A kernel with its parameters and further inputs, as a step and a transition both have them.

import { isColourTable, timeParams, withDefaults } from '../../core/hints.js';
import { Program } from '../../kernel/program.js';
import type { Kernel } from '../../kernel/types.js';
import { copyOfParams } from '../../play/animation.js';
import type { Tick } from '../../play/clock.js';
import { inTurn } from '../../play/player.js';
import { type Clip, type Opening, openInput, type Recipe, type Run } from '../clip.js';
import { Painter, type Painting } from '../painter.js';
import type { Picture } from '../picture.js';
import { sourceRecipe } from '../sources/index.js';
import { declaredLayout, visualised } from '../sources/sound.js';

/** A frame's place in a run of `count`, which may be infinite. */
export interface Moment {
  index: number;
  time: number;
  count: number;
}

export type ParamsAt = (moment: Moment) => unknown;

export interface Effect {
  kernel: Kernel;
  painting: Painting;
  inputs: Record<string, Clip>;
  paramsAt: ParamsAt;
}

/** Takes a copy of parameters now, or leaves a function to be asked for each frame. */
export function paramsAtOf(params: unknown): ParamsAt {
  if (typeof params === 'function') return ({ index, time }) => params({ index, time });
  const copy = copyOfParams(params);
  return () => copy;
}

/** A sound becomes pictures of itself. So does that of a film, for an input that is declared for sound. */
export function asInput(kernel: Kernel, name: string, clip: Clip): Clip {
  const layout =
    declaredLayout(Program.infoOf(kernel), name) ??
    (clip.hasNoPicture ? { kind: 'shadertoy' as const, columns: 512 } : undefined);
  return layout && clip.sound ? visualised(clip, clip.sound, layout) : clip;
}

export async function describeInputs(
  kernel: Kernel,
  inputs: Record<string, Recipe>,
  run: Run,
): Promise<Record<string, Clip>> {
  const described = Object.entries(inputs).map(async ([name, recipe]) => [
    name,
    asInput(kernel, name, await recipe(run)),
  ]);
  return Object.fromEntries(await Promise.all(described));
}

/** The films and sounds that lie beside a project, for the inputs that get nothing else. */
export function withOwnFilms(kernel: Kernel, inputs: Record<string, Recipe>): Record<string, Recipe> {
  const { files, isChain } = Program.of(kernel);
  const own = Object.entries(files.films ?? {}).filter(([name]) => !isChain && !Object.hasOwn(inputs, name));
  return { ...inputs, ...Object.fromEntries(own.map(([name, path]) => [name, sourceRecipe(path)])) };
}

/** The inputs that are seen: neither sounds nor tables of colours. */
export function picturesAmong(kernel: Kernel, inputs: Record<string, Clip>): Clip[] {
  const info = Program.infoOf(kernel);
  return Object.entries(inputs).flatMap(([name, clip]) =>
    clip.hasNoPicture || isColourTable(info, name) ? [] : [clip],
  );
}

export interface Stroke {
  /** When the effect's own inputs are read. */
  tick: Tick;
  moment: Moment;
  /** The parameters that the caller has not given. */
  automatic: Record<string, unknown>;
  /** The inputs that come from elsewhere. */
  fed: Record<string, Promise<Picture | undefined>>;
}

export function openEffect({ kernel, painting, inputs, paramsAt }: Effect, opening: Opening, clock = opening.clock) {
  const painter = new Painter(kernel, painting, opening);
  const readers = Object.entries(inputs).map(([name, clip]) => ({ name, reader: openInput(clip, opening, clock) }));
  // A function of the caller's may reuse one object, so it is asked for one frame at a time.
  const next = inTurn();
  return {
    paint({ tick, moment, automatic, fed }: Stroke): Promise<Picture | undefined> {
      const params = next(async () => withDefaults(automatic, copyOfParams(await paramsAt(moment))));
      const own = readers.map(({ name, reader }) => [name, reader.at(tick)]);
      return painter.paint({ ...fed, ...Object.fromEntries(own) }, params);
    },
    close(): void {
      for (const { reader } of readers) reader.close();
      painter.close();
    },
  };
}

/** The parameters that follow from a moment. */
export function timeParamsAt(kernel: Kernel, { index, time, count }: Moment, fps: number): Record<string, number[]> {
  return timeParams(Program.infoOf(kernel), index, fps, count, time);
}
