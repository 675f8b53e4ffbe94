// The `join` command.

import { isFilm, numberingOf } from '../batch/index.js';
import { startThreadPool } from '../index.js';
import { bend, type JoinOptions, type Pipeline, type Transition } from '../io/index.js';
import { imagesIn, matching } from './file-names.js';
import { checkFlags, DEFAULT_FPS, extraInputs, finished, type OutputFlags, save, sourceOf } from './output.js';
import { FileSet } from './same-file.js';
import { ProgressBar, printJson, UsageError, usage } from './terminal.js';

interface JoinFlags extends OutputFlags, Pick<JoinOptions, 'size' | 'fit'> {
  output: string;
  transition?: string[];
  transitionDuration?: number;
  transitionParam?: string[];
  easing?: Transition['easing'];
  stillDuration: number;
}

function transitionsOf({
  transition,
  transitionDuration: duration,
  transitionParam = [],
  easing,
}: JoinFlags): JoinOptions['transition'] {
  if (!transition && duration === undefined && transitionParam.length === 0 && !easing) return undefined;
  const entries = transitionParam.map((text) => {
    const [name, value] = text.split(/=(.*)/s);
    if (value === undefined) throw new Error(`--transition-param takes name=value, not "${text}"`);
    return [name, value.includes(',') ? value.split(',') : value];
  });
  const params = Object.fromEntries(entries);
  const all = (transition ?? ['fade']).map((kernel) =>
    kernel === 'cut' ? null : { kernel, duration, params, easing },
  );
  return all.length === 1 ? all[0] : all;
}

/** A still gets its duration. A film or an animation keeps its own. */
async function clipOf(path: string, stillDuration: number): Promise<Pipeline> {
  const whole = bend(sourceOf(path));
  const isStill = !isFilm(path) && (await whole.metadata()).duration === 0;
  return isStill ? bend(whole, { duration: stillDuration, fps: DEFAULT_FPS }) : whole;
}

export async function join(patterns: string[], flags: JoinFlags): Promise<void> {
  const { output: path, size, fps, fit, stillDuration } = flags;
  const inputs = usage(() => patterns.flatMap(matching).flatMap(imagesIn));
  usage(() => checkFlags(flags, path));
  if (path !== '-' && !flags.overwrite && new FileSet([...inputs, ...extraInputs(flags)]).has(path))
    throw new UsageError(`${path} is an input. Pass --overwrite to replace it`);
  if (flags.threads) startThreadPool(flags.threads);
  const clips: Pipeline[] = [];
  for (const input of inputs) clips.push(await clipOf(input, stillDuration));
  const film = usage(() => finished(bend.join(clips, { size, fps, fit, transition: transitionsOf(flags) }), flags));
  const bar = new ProgressBar(!flags.quiet);
  await save(film, { path, nameOf: numberingOf(path) }, flags, (fraction) => bar.show(fraction)).finally(() =>
    bar.clear(),
  );
  if (flags.json) printJson({ ok: true, inputs, output: path }, path === '-' ? process.stderr : process.stdout);
}
