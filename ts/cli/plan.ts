// From the arguments of `run` to the list of what is to be rendered. Nothing is decoded or written yet.

import { existsSync } from 'node:fs';
import { join, parse } from 'node:path';
import { filmFormatNamed, formatNamed, holdsAnimation, isFilm, numberingOf, type Shot } from '../batch/index.js';
import { unknownName } from '../core/errors.js';
import type { Kernel } from '../index.js';
import { nameInChain, Program } from '../internals.js';
import { imagesIn, matching, numbered, withSuffix } from './file-names.js';
import { checkFlags, extraInputs, type Target } from './output.js';
import { FileSet } from './same-file.js';
import { type RunFlags, timingOf } from './settings.js';

/** What succeeds or fails as one: a picture, or all the frames of something that moves. */
export interface Work {
  inputs: Record<string, string>;
  /** By the name of the output. */
  targets: Record<string, Target>;
  /** The files that it writes: one set, or one for each numbered frame if it is known how many there are. */
  files: Record<string, string>[];
  /** Whether it goes through ffmpeg. */
  isFilm: boolean;
  /** Why it must not run. */
  refusal?: string | undefined;
}

type Files = Required<Pick<Shot, 'outputs'>> & Pick<Work, 'inputs'>;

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

function filesOf(kernel: Kernel, images: string[], flags: RunFlags): Files[] {
  const [named, files, open] = sortInputs(kernel, images, flags);
  const { outputDir, output = [], format } = flags;
  const inputsOf = (files: string[]) => {
    if (files.length > open.length)
      throw new Error(
        `${kernel.name} has no input left for ${files[open.length]}${open.length > 0 ? '. For many pictures, use --output-dir' : ''}`,
      );
    const inputs = new Map([...named, ...files.map((file, index) => [open[index] as string, file] as const)]);
    const { signature, files: own } = Program.of(kernel);
    const isMissing = (name: string) => !inputs.has(name) && !own.films?.[name] && !signature.about('optional', name);
    const { name: missing } = signature.inputs.find(({ name, isUsed }) => isUsed && isMissing(name)) ?? {};
    const medium = missing && signature.about('medium', missing);
    if (medium) throw new Error(`${kernel.name} needs ${medium}. Put it beside the project, or give ${missing}=<file>`);
    if (missing) throw new Error(`${kernel.name} needs an image for its input "${missing}"`);
    return Object.fromEntries(inputs);
  };
  if (outputDir === undefined) {
    if (output.length === 0) throw new Error('Say where the result goes: -o <file>, -o - or --output-dir <folder>');
    return [{ inputs: inputsOf(files), outputs: assignOutputs(kernel, output) }];
  }
  const into = (file: string) => {
    const { name, ext } = parse(file === '-' ? 'stdin' : file);
    const own = formatNamed(ext.slice(1)) || filmFormatNamed(ext.slice(1)) ? ext : isFilm(file) ? '.mp4' : '.png';
    return assignOutputs(kernel, [join(outputDir, name + (format ? `.${format}` : own))], true);
  };
  if (files.length === 0) return [{ inputs: inputsOf([]), outputs: into(kernel.name.replace(/\W/g, '_') || 'output') }];
  return files.flatMap(imagesIn).map((file) => ({ inputs: inputsOf([file]), outputs: into(file) }));
}

/** Refuses work that would overwrite an input, or the result of earlier work. */
function guard(works: Work[], others: string[], mayOverwrite: boolean): Work[] {
  const read = new Set([...others, ...works.flatMap(({ inputs }) => Object.values(inputs))]);
  const inputs = new FileSet([...read].filter((path) => path !== '-'));
  const written = new FileSet();
  for (const work of works) {
    for (const path of work.files.flatMap(Object.values)) {
      if (!written.add(path)) work.refusal = `${path} would be written twice`;
      if (inputs.has(path) && !mayOverwrite) work.refusal = `${path} is an input. Pass --overwrite to replace it`;
    }
  }
  return works;
}

function workOf({ inputs, outputs }: Files, flags: RunFlags): Work {
  const paths = Object.values(outputs);
  const formats = paths.map((path) => checkFlags(flags, path));
  const count = timingOf(flags)?.count;
  // Only a name that the user has written is a pattern, and not one that came from an input.
  const patternOf = (path: string) => (flags.outputDir === undefined ? numberingOf(path) : undefined);
  const makesFilm = formats.some(({ kind }) => kind === 'film');
  const takesFfmpeg = makesFilm || Object.values(inputs).some(isFilm);
  const isOneFile = makesFilm || (formats.every(({ format }) => holdsAnimation(format)) && !paths.some(patternOf));
  if (takesFfmpeg) {
    if (flags.queue !== undefined) throw new Error('Workers do not take films');
    if (paths.length > 1) throw new Error('A film has one output. Choose it with -o name=file');
    if (!isOneFile && !paths.every(patternOf))
      throw new Error(
        'A film goes to .mp4, .mov, .mkv, .webm, .gif or .webp, or to numbered files such as frame-%04d.png',
      );
  } else if (count === undefined && flags.sweep) throw new Error('--sweep needs --frames or --duration');
  const isCounted = count !== undefined && !isOneFile && !takesFfmpeg;
  if (isCounted && paths.includes('-'))
    throw new Error('Frames go to standard output with --raw, or with --format gif, webp or mp4');
  const targets = Object.entries(outputs).map(([name, path]) => {
    const nameOf = patternOf(path) ?? (isCounted ? (index: number) => numbered(path, index, count) : undefined);
    return { name, target: { path, nameOf: isOneFile ? undefined : nameOf } };
  });
  const filesAt = (index: number) =>
    Object.fromEntries(targets.map(({ name, target }) => [name, target.nameOf?.(index) ?? target.path]));
  return {
    inputs,
    targets: Object.fromEntries(targets.map(({ name, target }) => [name, target])),
    files: isCounted ? Array.from({ length: count }, (_, index) => filesAt(index)) : [outputs],
    isFilm: takesFfmpeg,
  };
}

export function plan(kernel: Kernel, kernelPath: string, images: string[], flags: RunFlags): Work[] {
  const all = filesOf(kernel, images, flags);
  if (flags.resize && !all.some(({ inputs }) => Object.keys(inputs).length > 0))
    throw new Error('--resize scales the inputs, and there are none. Use --size');
  const works = all.map((files) => workOf(files, flags));
  return guard(works, [kernelPath, ...extraInputs(flags)], Boolean(flags.overwrite));
}
