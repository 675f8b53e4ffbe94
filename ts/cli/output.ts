// What `run` and `join` both do with their frames: an overlay, a sound, and the file.

import { extname } from 'node:path';
import { checkOutput, named, writeTo } from '../batch/index.js';
import type { Channels, PixelType } from '../index.js';
import type { OutputOptions, OverlayOptions, Pipeline } from '../io/index.js';
import { UsageError, writeOut } from './terminal.js';

export const DEFAULT_FPS = 25;

export interface OutputFlags extends Pick<OverlayOptions, 'gravity' | 'left' | 'top' | 'opacity'> {
  format?: string | undefined;
  quality?: number | undefined;
  lossless?: boolean | undefined;
  background?: string | undefined;
  keepMetadata?: boolean | undefined;
  codec?: string;
  transparent?: boolean;
  channels?: Channels;
  outputPixel?: PixelType | undefined;
  fps?: number;
  overlay?: string;
  overlayFrom?: number;
  overlayTo?: number;
  /** With `--no-sound`, false. */
  sound?: string | false;
  volume?: number;
  loopSound?: boolean;
  mixSound?: boolean;
  overwrite?: boolean;
  threads?: number;
  json?: boolean;
  quiet?: boolean;
}

let standardInput: Pipeline | undefined;

/** A file, or with `-` standard input. */
export function sourceOf(path: string): string | Pipeline {
  if (path !== '-') return path;
  standardInput ??= named(process.stdin, 'Standard input');
  return standardInput;
}

/** The files that the flags read. */
export function extraInputs({ overlay, sound }: OutputFlags): string[] {
  return [overlay, sound].filter((path) => typeof path === 'string');
}

function optionsOf(flags: OutputFlags, path: string): OutputOptions {
  const { format = path === '-' ? 'png' : undefined, quality, lossless, background, keepMetadata } = flags;
  const { codec, transparent, channels, outputPixel: pixelType } = flags;
  return { format, quality, lossless, background, keepMetadata, codec, transparent, channels, pixelType };
}

/** Gives the format, and throws if the flags do not go with it or with each other. */
export function checkFlags(flags: OutputFlags, path: string): { kind: 'picture' | 'film'; format: string } {
  const { overlay, gravity, left, top, opacity, overlayFrom, overlayTo, sound, volume, loopSound, mixSound } = flags;
  const isSet = (flag: unknown) => flag !== undefined;
  if (!overlay && [gravity, left, top, opacity, overlayFrom, overlayTo].some(isSet))
    throw new UsageError('--gravity, --left, --top, --opacity, --overlay-from and --overlay-to go with --overlay');
  if (!sound && [volume, loopSound, mixSound].some(isSet))
    throw new UsageError('--volume, --loop-sound and --mix-sound go with --sound');
  const output = checkOutput(optionsOf(flags, path), extname(path).slice(1));
  if (sound && output.kind !== 'film') throw new UsageError(`--sound is for films, and ${path} is a picture`);
  if (path === '-' && process.stdout.isTTY)
    throw new UsageError('Standard output is a terminal. Pipe the picture somewhere, or name a file');
  return output;
}

export function finished(given: Pipeline, flags: OutputFlags): Pipeline {
  const {
    overlay,
    gravity,
    left,
    top,
    opacity,
    overlayFrom: from,
    overlayTo: to,
    sound,
    volume,
    loopSound,
    mixSound,
  } = flags;
  const pipeline = overlay ? given.overlay(sourceOf(overlay), { gravity, left, top, opacity, from, to }) : given;
  if (sound === undefined) return pipeline;
  return pipeline.sound(sound === false ? null : sourceOf(sound), { volume, loop: loopSound, mix: mixSound });
}

export interface Target {
  path: string;
  /** The file of each frame, if each gets one. */
  nameOf?: ((index: number) => string) | undefined;
}

export async function save(
  pipeline: Pipeline,
  { path, nameOf }: Target,
  flags: OutputFlags,
  onProgress: (fraction: number) => void,
): Promise<void> {
  const options = { ...optionsOf(flags, path), onProgress };
  if (path !== '-') return writeTo(pipeline, path, options, nameOf);
  for await (const chunk of pipeline.toStream(options)) await writeOut(chunk);
}
