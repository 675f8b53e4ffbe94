// From the arguments of `run` to the list of what is to be rendered. Nothing is decoded or written yet.

import { existsSync, readdirSync, statSync } from 'node:fs';
import { extname, join, parse, resolve } from 'node:path';
import type { Shot } from '../batch/shot.js';
import { unknownName } from '../core/errors.js';
import { timeParams } from '../core/hints.js';
import { checkFormat, formatNamed } from '../io/encode.js';
import { Program } from '../kernel/program.js';
import type { Kernel } from '../kernel/types.js';
import type { KernelFlags } from './kernels.js';
import { parseParameters, parseSweeps } from './parameters.js';
import { FileSet } from './same-file.js';

const IMAGE_FILE = /^[^.].*\.(png|jpe?g|webp|tiff?|gif|avif|heic|svg)$/i;
const NUMBER_PATTERN = /%(0\d+)?d/;

export interface RunFlags
  extends KernelFlags,
    Pick<Shot, 'size' | 'fit' | 'inputPixel' | 'outputPixel' | 'edge' | 'format' | 'quality'> {
  output?: string[];
  outputDir?: string;
  input?: string[];
  param?: string[];
  params?: string[];
  sweep?: string[];
  frames?: number;
  duration?: number;
  fps: number;
  raw?: boolean;
  threads?: number;
  timeout?: number;
  overwrite?: boolean;
  queue?: string;
  root?: string;
  bands?: number;
  json?: boolean;
  quiet?: boolean;
}

/** What succeeds or fails as one: a picture, or the frames of an animated file. */
export interface Work {
  shots: [Shot, ...Shot[]];
  isAnimation: boolean;
  /** Why it must not run. */
  refusal?: string | undefined;
}

/** Splits arguments into those of the form `name=file`, and the rest. */
function byName(args: string[], names: string[], kind: string): [Map<string, string>, string[]] {
  const [named, rest] = [new Map<string, string>(), [] as string[]];
  for (const arg of args) {
    const [, name, path] = /^(\w+)=(.+)$/s.exec(arg) ?? [];
    if (!name || !path || (!names.includes(name) && existsSync(arg))) rest.push(arg);
    else if (names.includes(name)) named.set(name, path);
    else throw unknownName(kind, name, names);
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
  const [named, files] = byName(
    [...(flags.input ?? []), ...images],
    inputs.map(({ name }) => name),
    'input image',
  );
  const open = inputs.filter(({ name }) => !named.has(name));
  const needsAll = flags.outputDir === undefined && files.length > open.filter(({ isUsed }) => isUsed).length;
  return [
    named,
    files,
    open.filter(({ isUsed }) => isUsed || needsAll || !open.some((input) => input.isUsed)).map(({ name }) => name),
  ];
}

/** All of a shot that the flags settle, for each frame. */
export function settingsOf(kernel: Kernel, flags: RunFlags): (frame: number) => Omit<Shot, 'outputs'> {
  const { size, fit, inputPixel, outputPixel, edge, format, quality, frames, sweep = [] } = flags;
  if (sweep.length > 0 && frames === undefined) throw new Error('--sweep needs --frames or --duration');
  const params = parseParameters(kernel, [...(flags.params ?? []).map((file) => `@${file}`), ...(flags.param ?? [])]);
  const swept = parseSweeps(kernel, sweep, frames ?? 1);
  const timeout = flags.timeout === undefined ? undefined : 1000 * flags.timeout;
  return (frame) => ({
    size,
    fit,
    inputPixel,
    outputPixel,
    edge,
    format,
    quality,
    timeout,
    params: {
      ...(frames || flags.raw ? timeParams(kernel, frame, flags.fps, frames ?? Number.POSITIVE_INFINITY) : {}),
      ...params,
      ...swept(frame),
    },
  });
}

function withSuffix(path: string, suffix: string): string {
  return `${path.slice(0, path.length - extname(path).length)}-${suffix}${extname(path)}`;
}

/** With one unnamed file for several outputs, the first gets that file and the others get their names added to it. */
function assignOutputs(kernel: Kernel, args: string[]): Record<string, string> {
  const names = Object.keys(kernel.outputImages);
  const [named, files] = byName(args, names, 'output image');
  const open = names.filter((name) => !named.has(name));
  if (files.length > open.length)
    throw new Error(`${kernel.name} has ${names.length} output(s), and there are more files than that`);
  const [only] = args.length === 1 && files[0] !== '-' ? files : [];
  const rest = open.map((name, index) => [name, files[index] ?? (only && withSuffix(only, name.replace(/\W/g, '_')))]);
  return Object.fromEntries([...named, ...rest.filter(([, path]) => path)]);
}

function expand(path: string): string[] {
  if (!statSync(path, { throwIfNoEntry: false })?.isDirectory()) return [path];
  const files = readdirSync(path, { withFileTypes: true }).filter(
    (entry) => !entry.isDirectory() && IMAGE_FILE.test(entry.name),
  );
  if (files.length === 0) throw new Error(`${path} holds no image`);
  return files.map(({ name }) => join(path, name)).sort();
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
    // In the current folder the path is made absolute, or a file such as `a=b.png` would pass for a named output.
    return assignOutputs(kernel, [
      join(
        resolve(outputDir) === resolve('.') ? resolve('.') : outputDir,
        name + (format ? `.${format}` : formatNamed(ext.slice(1)) ? ext : '.png'),
      ),
    ]);
  };
  if (files.length === 0) return [{ inputs: inputsOf([]), outputs: into(kernel.name.replace(/\W/g, '_') || 'output') }];
  return files.flatMap(expand).map((file) => ({ inputs: inputsOf([file]), outputs: into(file) }));
}

export function formatOf(path: string, format: string | undefined): string {
  return checkFormat(format ?? (path === '-' ? 'png' : extname(path).slice(1)));
}

function numbered(path: string, frame: number, frames: number): string {
  const pad = (digits: number) => String(frame).padStart(digits, '0');
  if (NUMBER_PATTERN.test(path)) return path.replace(NUMBER_PATTERN, (_, digits) => pad(Number(digits ?? 0)));
  return withSuffix(path, pad(Math.max(4, String(frames - 1).length)));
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

export function plan(kernel: Kernel, kernelPath: string, images: string[], flags: RunFlags): Work[] {
  const [settings, { frames }] = [settingsOf(kernel, flags), flags];
  const works = filesOf(kernel, images, flags).flatMap(({ inputs, outputs }): Work[] => {
    const paths = Object.values(outputs);
    const formats = paths.map((path) => formatOf(path, flags.format));
    const shots = Array.from({ length: frames ?? 1 }, (_, frame) => ({ ...settings(frame), inputs, outputs })) as [
      Shot,
      ...Shot[],
    ];
    const isAnimation =
      frames !== undefined &&
      formats.every((format) => format === 'gif' || format === 'webp') &&
      !paths.some((path) => NUMBER_PATTERN.test(path));
    if (frames === undefined || isAnimation) return [{ shots, isAnimation }];
    if (paths.includes('-')) throw new Error('Frames go to standard output with --raw, or with --format gif or webp');
    return shots.map((shot, frame) => ({
      isAnimation,
      shots: [
        {
          ...shot,
          outputs: Object.fromEntries(
            Object.entries(outputs).map(([name, path]) => [name, numbered(path, frame, frames)]),
          ),
        },
      ],
    }));
  });
  return guard(works, kernelPath, Boolean(flags.overwrite));
}
