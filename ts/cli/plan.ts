// From the arguments of `run` to the list of what is to be rendered. Nothing is decoded or written yet.

import { existsSync } from 'node:fs';
import { join, parse } from 'node:path';
import { encodingOf } from '../batch/files.js';
import type { Shot } from '../batch/shot.js';
import { unknownName } from '../core/errors.js';
import { formatNamed, holdsAnimation } from '../io/encode.js';
import { nameInChain } from '../kernel/chain.js';
import { Program } from '../kernel/program.js';
import type { Kernel } from '../kernel/types.js';
import { containerOf, isFilm } from '../video/writer.js';
import { hasNumberPattern, imagesIn, matching, numbered, withSuffix } from './file-names.js';
import { FileSet } from './same-file.js';
import { DEFAULT_FPS, type RunFlags, settingsOf, timingOf } from './settings.js';

/** What succeeds or fails as one: a picture, the frames of an animated file, or all that goes through ffmpeg. */
export interface Work {
  shots: [Shot, ...Shot[]];
  kind: 'picture' | 'animation' | 'film';
  /** Why it must not run. */
  refusal?: string | undefined;
}

/** Splits arguments into those of the form `name=file`, and the rest. `isFile` decides when the name is unknown. */
function byName(
  args: string[],
  names: string[],
  kind: string,
  isFile: (arg: string) => boolean,
): [Map<string, string>, string[]] {
  const [named, rest] = [new Map<string, string>(), [] as string[]];
  for (const arg of args) {
    const [, written, path] = /^((?:\d+\.)?\w+)=(.+)$/s.exec(arg) ?? [];
    // In a chain, a name with no number is that of the first kernel which has it.
    const name = names.find((name) => name === written) ?? names.find((name) => name.endsWith(`.${written}`));
    if (name && path) named.set(name, path);
    else if (!written || isFile(arg)) rest.push(arg);
    else throw unknownName(kind, written, names);
  }
  return [named, rest];
}

/** The named inputs, the unnamed files, and the inputs that are left for those. */
export function sortInputs(
  kernel: Kernel,
  images: string[],
  flags: RunFlags,
): [Map<string, string>, string[], string[]] {
  const { inputs } = Program.of(kernel).signature;
  const flagged = (flags.input ?? []).map(({ link, text }) => (/^\w+=/.test(text) ? nameInChain(link, text) : text));
  const [named, patterns] = byName(
    [...flagged, ...images],
    inputs.map(({ name }) => name),
    'input image',
    existsSync,
  );
  const files = patterns.flatMap(matching);
  const open = inputs.filter(({ name }) => !named.has(name));
  const needsAll = flags.outputDir === undefined && files.length > open.filter(({ isUsed }) => isUsed).length;
  return [
    named,
    files,
    open.filter(({ isUsed }) => isUsed || needsAll || !open.some((input) => input.isUsed)).map(({ name }) => name),
  ];
}

/** With one unnamed file for several outputs, the first gets that file and the others get their names added to it. */
function assignOutputs(kernel: Kernel, args: string[], isPlain = false): Record<string, string> {
  const names = Object.keys(kernel.outputImages);
  // With one output there is nothing to name, so `w=300.png` is a file.
  const [named, files] = byName(
    args,
    isPlain ? [] : names,
    'output image',
    (arg) => isPlain || names.length === 1 || existsSync(arg),
  );
  const open = names.filter((name) => !named.has(name));
  if (files.length > open.length)
    throw new Error(`${kernel.name} has ${names.length} output(s), and there are more files than that`);
  const [only] = args.length === 1 && files[0] !== '-' ? files : [];
  const rest = open.map((name, index) => [name, files[index] ?? (only && withSuffix(only, name.replace(/\W/g, '_')))]);
  return Object.fromEntries([...named, ...rest.filter(([, path]) => path)]);
}

function filesOf(kernel: Kernel, images: string[], flags: RunFlags): Pick<Shot, 'inputs' | 'outputs'>[] {
  const [named, files, open] = sortInputs(kernel, images, flags);
  const { outputDir, output = [], format } = flags;
  const inputsOf = (files: string[]) => {
    if (files.length > open.length)
      throw new Error(
        `${kernel.name} has no input left for ${files[open.length]}${open.length > 0 ? '. For many pictures, use --output-dir' : ''}`,
      );
    const inputs = new Map([...named, ...files.map((file, index) => [open[index] as string, file] as const)]);
    const missing = Program.of(kernel).signature.inputs.find(({ name, isUsed }) => isUsed && !inputs.has(name));
    if (missing) throw new Error(`${kernel.name} needs an image for its input "${missing.name}"`);
    return Object.fromEntries(inputs);
  };
  if (outputDir === undefined) {
    if (output.length === 0) throw new Error('Say where the result goes: -o <file>, -o - or --output-dir <folder>');
    return [{ inputs: inputsOf(files), outputs: assignOutputs(kernel, output) }];
  }
  const into = (file: string) => {
    const { name, ext } = parse(file === '-' ? 'stdin' : file);
    const own = formatNamed(ext.slice(1)) || containerOf(file) ? ext : isFilm(file) ? '.mp4' : '.png';
    return assignOutputs(kernel, [join(outputDir, name + (format ? `.${format}` : own))], true);
  };
  if (files.length === 0) return [{ inputs: inputsOf([]), outputs: into(kernel.name.replace(/\W/g, '_') || 'output') }];
  return files.flatMap(imagesIn).map((file) => ({ inputs: inputsOf([file]), outputs: into(file) }));
}

/** Refuses work that would overwrite an input, or the result of earlier work. */
function guard(works: Work[], kernelPath: string, mayOverwrite: boolean): Work[] {
  const read = new Set(works.flatMap(({ shots }) => Object.values(shots[0].inputs ?? {})));
  const [inputs, written] = [new FileSet([kernelPath, ...read].filter((path) => path !== '-')), new FileSet()];
  for (const work of works) {
    for (const path of Object.values(work.shots[0].outputs)) {
      if (!written.add(path)) work.refusal = `${path} would be written twice`;
      if (inputs.has(path) && !mayOverwrite) work.refusal = `${path} is an input. Pass --overwrite to replace it`;
    }
  }
  return works;
}

function filmWork(kernel: Kernel, files: Pick<Shot, 'inputs' | 'outputs'>, flags: RunFlags): Work {
  const [path = '', ...others] = Object.values(files.outputs);
  const shot = { ...settingsOf(kernel, flags, { fps: DEFAULT_FPS, count: 1 })(0), ...files };
  if (flags.queue !== undefined) throw new Error('Workers do not take films');
  if (others.length > 0) throw new Error('A film has one output. Choose it with -o name=file');
  if (containerOf(path, flags.format)) {
    if (path === '-') throw new Error('A film cannot go to standard output. Name a file, or use --raw');
    if (flags.lossless) throw new Error('A film that plays everywhere cannot be lossless. Try --quality 100');
  } else if (isFilm(path) || !(holdsAnimation(encodingOf(shot, path).format) || hasNumberPattern(path))) {
    throw new Error(
      'A film goes to .mp4, .mov, .mkv, .webm, .gif or .webp, or to numbered files such as frame-%04d.png',
    );
  }
  return { kind: 'film', shots: [shot] };
}

export function plan(kernel: Kernel, kernelPath: string, images: string[], flags: RunFlags): Work[] {
  const [timing, all] = [timingOf(flags), filesOf(kernel, images, flags)];
  const takesFfmpeg = ({ inputs = {}, outputs }: (typeof all)[number]) =>
    Object.values(inputs).some(isFilm) ||
    Object.values(outputs).some((path) => (flags.format ? containerOf(path, flags.format) : isFilm(path)));
  const settings = all.every(takesFfmpeg) ? undefined : settingsOf(kernel, flags, timing);
  if (flags.resize && !all.some(({ inputs = {} }) => Object.keys(inputs).length > 0))
    throw new Error('--resize scales the inputs, and there are none. Use --size');

  const works = all.flatMap(({ inputs, outputs }): Work[] => {
    if (!settings || takesFfmpeg({ inputs, outputs })) return [filmWork(kernel, { inputs, outputs }, flags)];
    const paths = Object.values(outputs);
    const shots = Array.from({ length: timing?.count ?? 1 }, (_, frame) => ({
      ...settings(frame),
      inputs,
      outputs,
    })) as Work['shots'];
    const formats = paths.map((path) => encodingOf(shots[0], path).format);
    if (!timing) return [{ shots, kind: 'picture' }];
    // Only a name that the user has written is a pattern, and not one that came from an input.
    const isPattern = (path: string) => flags.outputDir === undefined && hasNumberPattern(path);
    if (formats.every(holdsAnimation) && !paths.some(isPattern)) return [{ shots, kind: 'animation' }];
    if (paths.includes('-')) throw new Error('Frames go to standard output with --raw, or with --format gif or webp');
    return shots.map((shot, frame) => {
      const files = Object.entries(outputs).map(([name, path]) => [
        name,
        numbered(path, frame, timing.count, isPattern(path)),
      ]);
      return { kind: 'picture', shots: [{ ...shot, outputs: Object.fromEntries(files) }] };
    });
  });
  return guard(works, kernelPath, Boolean(flags.overwrite));
}
