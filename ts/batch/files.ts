// The files of a shot: read, filtered and written the same way here and on a worker.
import { extname } from 'node:path';
import { unknownName } from '../core/errors.js';
import type { Kernel } from '../index.js';
import { type DecodedFile, type DecodeOptions, firstFrameOnly } from '../io/decode.js';
import { checkEncoding, type Encoding, encode, holdsAnimation } from '../io/encode.js';
import type { PersistentBuffers } from '../kernel/buffers.js';
import { animationAmong, type Clip, type ClipFrame, framesAt, playClips } from '../kernel/clips.js';
import { Program } from '../kernel/program.js';
import { render, renderCallOf, type Shot } from './shot.js';

export interface Storage {
  read(path: string, options: DecodeOptions): Promise<DecodedFile>;
  write(path: string, bytes: Uint8Array): Promise<void>;
  warn(message: string): void;
}

export function encodingOf({ format, quality, lossless, background }: Omit<Shot, 'outputs'>, path: string): Encoding {
  return checkEncoding({
    format: format ?? (path === '-' ? 'png' : extname(path).slice(1)),
    quality,
    lossless,
    background,
  });
}

/** In the order of the kernel's inputs. */
export async function readInputs(
  kernel: Kernel,
  { inputs = {}, resize }: Omit<Shot, 'outputs'>,
  read: Storage['read'],
): Promise<Record<string, DecodedFile>> {
  const { inputImages, metadata } = Program.infoOf(kernel);
  const order = Object.keys(inputImages);
  const isTable = (name: string) =>
    Object.entries(metadata).some(([key, input]) => key.endsWith('colorTable') && input === name);
  const files = Object.entries(inputs)
    .sort(([a], [b]) => order.indexOf(a) - order.indexOf(b))
    .map(async ([name, path]) => [
      name,
      await read(path, { isWhole: true, resize: isTable(name) ? undefined : resize }),
    ]);
  return Object.fromEntries(await Promise.all(files));
}

/** Gives the first output that it has drawn. `buffers` carry a shader's state from the shot before. */
export async function renderFiles(
  kernel: Kernel,
  shot: Shot,
  storage: Storage,
  onProgress?: (fraction: number) => void,
  buffers?: PersistentBuffers,
): Promise<Clip> {
  const outputs = Object.entries(shot.outputs).map(([name, path]) => {
    if (!Object.hasOwn(kernel.outputImages, name))
      throw unknownName('output image', name, Object.keys(kernel.outputImages));
    return { name, path, encoding: encodingOf(shot, path) };
  });
  const files = await readInputs(kernel, shot, storage.read);
  const animation = shot.time === undefined ? (animationAmong(files) as DecodedFile | undefined) : undefined;
  const isAnimated = outputs.every(({ encoding }) => holdsAnimation(encoding.format));
  if (animation && !isAnimated) storage.warn(firstFrameOnly(animation));

  const draw = (frame: ClipFrame) => {
    const images = shot.time === undefined ? frame.images : framesAt(files, shot.time);
    const renderCall = renderCallOf(kernel, { ...shot, params: { ...frame.timing, ...shot.params } }, images, {
      onProgress: frame.onProgress,
    });
    return render({ ...renderCall, buffers: frame.buffers ?? buffers });
  };
  const results = await playClips(kernel, files, isAnimated ? animation : undefined, draw, onProgress);
  const metadata = shot.keepMetadata ? Object.values(files)[0]?.metadata : undefined;
  for (const { name, path, encoding } of outputs)
    await storage.write(path, await encode(results[name] as Clip, encoding, metadata));
  return Object.values(results)[0] as Clip;
}
