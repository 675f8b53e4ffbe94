// From a source, through kernels, to a file: one call for each.
import { extname } from 'node:path';
import type { Sharp } from 'sharp';
import { isList, isObject, optionsOf, record } from '../core/check.js';
import { unknownName, warn, wrongValue } from '../core/errors.js';
import { frameWhole } from '../core/framing.js';
import { withDefaults } from '../core/hints.js';
import { checkOptions } from '../core/request.js';
import { countdown, supervised } from '../core/signals.js';
import { contentsOf } from '../effects/texture.js';
import type { Bytes, Channels, Image, Kernel, Params, RenderOptions, Texture } from '../index.js';
import { isBareName } from '../kernel/bundled.js';
import { chainOf, nameInChain } from '../kernel/chain.js';
import { animationAmong, type Clip, type ClipFrame, playClips } from '../kernel/clips.js';
import { copier } from '../kernel/convert.js';
import { loadKernel } from '../kernel/load.js';
import { Program } from '../kernel/program.js';
import { renderLater } from '../kernel/render.js';
import { defaultPool } from '../queue/default-pool.js';
import { writeAtomically } from './atomic.js';
import { type DecodedFile, firstFrameOnly } from './decode.js';
import {
  checkEncoding,
  encode,
  formatNamed,
  holdsAnimation,
  sharpForCaller,
  WRITE_OPTIONS,
  type WriteOptions,
} from './encode.js';
import { checkPath, type ImageSource, type Reader, readerOf } from './source.js';

/** How to apply one kernel. */
export interface StepOptions extends Pick<RenderOptions, 'edge' | 'alpha'> {
  /** Further inputs by name. The first input that is not named here gets the picture so far. */
  inputs?: Readonly<Record<string, ImageSource | Image | Texture | undefined>> | undefined;
}

/** How to run a pipeline. `signal` and `timeout` cover reading and encoding too. */
export type RunOptions = Pick<RenderOptions, 'signal' | 'timeout' | 'onProgress' | 'limits' | 'pixelType'>;

/** How to run a pipeline and encode its result. */
export interface OutputOptions extends WriteOptions, RunOptions {
  /** Keeps the source's EXIF, XMP and resolution, and names the result's colours as sRGB. */
  keepMetadata?: boolean | undefined;
}

/** Keeps a type from being inferred here, as `NoInfer` does in newer compilers. */
type Known<T> = [T][T extends unknown ? 0 : never];

/** A source and the kernels for it, which run as one graph. It never changes, so it can be branched and run again. */
export interface Pipeline {
  /** A new pipeline with one more step: a kernel, the name of a bundled one, or a file. Nothing runs yet. */
  apply<Name extends string = string>(
    kernel: Kernel<Name> | string | URL,
    params?: Params<Known<Name>>,
    options?: StepOptions,
  ): Pipeline;
  /** Writes a file, and any folder that it needs. An animation stays one in GIF and WebP. */
  toFile(path: string | URL, options?: OutputOptions): Promise<void>;
  /** Gives the bytes of a file: by default in the source's format, or else PNG. */
  toBuffer(options?: OutputOptions): Promise<ReturnType<typeof Buffer.alloc>>;
  /** Gives the pixels. */
  toImage(options: RunOptions & { pixelType: 'u8' }): Promise<Image<Bytes> & { channels: Channels }>;
  toImage(options?: RunOptions & Pick<RenderOptions, 'channels'>): Promise<Image & { channels: Channels }>;
  /** Gives a sharp instance that starts from the result. */
  toSharp(options?: RunOptions): Promise<Sharp>;
}

const RUN_OPTIONS = ['signal', 'timeout', 'onProgress', 'limits', 'pixelType'];

interface Step extends Pick<StepOptions, 'edge' | 'alpha'> {
  kernel: Kernel | string | URL;
  params: Record<string, unknown>;
  inputs: [name: string, Reader][];
}

/** Draws the result. It has every frame of an animation if `isAnimated`, and else the first. */
type Draw = (isAnimated: boolean) => Promise<Clip>;

const bundledKernels = new Map<string, Promise<Kernel>>();

function kernelFor({ kernel }: Step): Kernel | Promise<Kernel> {
  if (Program.isKernel(kernel)) return kernel;
  if (typeof kernel !== 'string' || !isBareName(kernel)) return loadKernel(kernel);
  const loaded = bundledKernels.get(kernel) ?? loadKernel(kernel);
  bundledKernels.set(kernel, loaded);
  loaded.catch(() => bundledKernels.delete(kernel));
  return loaded;
}

function pictureReader(source: unknown): Reader {
  if (!contentsOf(source) && !(isObject(source) && 'data' in source && 'width' in source)) return readerOf(source);
  return async () => ({ name: 'The image', frames: [source] as Clip['frames'] });
}

/** The steps as one kernel, with their parameters and further inputs under its names. */
async function joined(steps: readonly Step[]) {
  const kernels = await Promise.all(steps.map(kernelFor));
  const links = steps.map(({ edge, alpha, params, inputs }, index) => {
    const [kernel, taken] = [kernels[index] as Kernel, inputs.map(([name]) => name)];
    const { signature } = Program.of(kernel);
    signature.encode(params);
    const { inputImages } = signature.info;
    const stranger = taken.find((name) => !Object.hasOwn(inputImages, name));
    if (stranger !== undefined) throw unknownName('input image', stranger, Object.keys(inputImages));
    const main = signature.mainInput(taken);
    if (main === undefined) throw wrongValue(`${kernel.name} has no input left for the picture so far`);
    return { kernel, edge, alpha, taken, main };
  });
  const [first = { kernel: copier(), main: 'src', edge: undefined, alpha: undefined }] = links;
  const renamed = <T>(entries: (step: Step) => [string, T][]) =>
    steps.flatMap((step, link) => entries(step).map(([name, value]): [string, T] => [nameInChain(link, name), value]));
  return {
    ...(links.length > 1 ? { kernel: chainOf(links), main: first.main, edge: undefined, alpha: undefined } : first),
    params: Object.fromEntries(renamed(({ params }) => Object.entries(params))),
    inputs: renamed(({ inputs }) => inputs),
  };
}

/** Reads the sources, and lets `finish` draw and deliver, all under one signal and one deadline. */
async function run<T>(
  source: Reader,
  steps: readonly Step[],
  { signal: given, timeout: allowed, onProgress, ...shape }: RenderOptions,
  finish: (draw: Draw, file: DecodedFile) => Promise<T>,
): Promise<T> {
  const { timeout, pixels } = checkOptions({ signal: given, timeout: allowed, onProgress, ...shape });
  const timeLeft = countdown(timeout);
  return supervised(given ? [given] : [], timeout, async (signal) => {
    const { kernel, main, edge, alpha, params, inputs } = await joined(steps);
    const read = async ([name, reader]: [string, Reader]) => [name, await reader({ isWhole: true, pixels })] as const;
    const files = Object.fromEntries(await Promise.all([[main, source] as [string, Reader], ...inputs].map(read)));
    const program = Program.of(kernel);
    const drawFrame = ({ images, timing, buffers, onProgress }: ClipFrame) => {
      const { width, height } = images[main] as Image;
      const options = { ...shape, edge, alpha, signal, timeout: timeLeft(), onProgress, size: [width, height] };
      const { request, frame } = frameWhole(program, [images, withDefaults(timing, params), options]);
      return renderLater(defaultPool(), { program, request, frame, span: frame, buffers }, { priority: 0 });
    };
    const draw: Draw = async (isAnimated) => {
      const animation = animationAmong(files) as DecodedFile | undefined;
      if (animation && !isAnimated) warn(firstFrameOnly(animation));
      const results = await playClips(kernel, files, isAnimated ? animation : undefined, drawFrame, onProgress);
      return Object.values(results)[0] as Clip;
    };
    return finish(draw, files[main] as DecodedFile);
  });
}

function pipelineOf(source: Reader, steps: readonly Step[]): Pipeline {
  const encoded = (options: unknown, defaultFormat: (file?: DecodedFile) => string) => {
    const all: OutputOptions = optionsOf(options, [...WRITE_OPTIONS, 'keepMetadata', ...RUN_OPTIONS], 'throw');
    const { format, quality, lossless, background, keepMetadata, ...running } = all;
    const encodingFor = (file?: DecodedFile) =>
      checkEncoding({ format: format ?? defaultFormat(file), quality, lossless, background });
    // A mistake shows before any work is done.
    encodingFor();
    return run(source, steps, running, async (draw, file) => {
      const encoding = encodingFor(file);
      return encode(await draw(holdsAnimation(encoding.format)), encoding, keepMetadata ? file.metadata : undefined);
    });
  };
  const sourceFormat = ({ metadata }: Partial<DecodedFile> = {}) =>
    formatNamed(metadata?.compression === 'av1' ? 'avif' : (metadata?.format ?? '')) ?? 'png';

  return {
    apply(kernel, params, options) {
      const { inputs, edge, alpha }: StepOptions = optionsOf(options, ['inputs', 'edge', 'alpha'], 'throw');
      checkOptions({ edge, alpha });
      if (typeof kernel !== 'string' && !(kernel instanceof URL)) Program.of(kernel);
      const values = Object.entries(record('params', params)).map(([name, value]) => [
        name,
        isList(value) ? Array.from(value) : value,
      ]);
      const further = Object.entries(record('inputs', inputs)).filter(([, input]) => input !== undefined);
      const readers = further.map(([name, input]): [string, Reader] => [name, pictureReader(input)]);
      return pipelineOf(source, [
        ...steps,
        { kernel, edge, alpha, params: Object.fromEntries(values), inputs: readers },
      ]);
    },
    async toFile(path, options) {
      const file = checkPath(path);
      await writeAtomically(file, await encoded(options, () => extname(file).slice(1)));
    },
    toBuffer: async (options) => encoded(options, sourceFormat),
    toImage: async (options?: unknown) =>
      run(
        source,
        steps,
        optionsOf(options, [...RUN_OPTIONS, 'channels'], 'throw'),
        async (draw) => (await draw(false)).frames[0],
      ),
    toSharp: async (options) =>
      run(source, steps, optionsOf(options, RUN_OPTIONS, 'throw'), async (draw) => sharpForCaller(await draw(true))),
  } as Pipeline;
}

/**
 * Starts a pipeline.
 *
 * @example
 * await bend('photo.jpg').apply('blur', { sigma: 4 }).apply('vignette').toFile('out.webp', { quality: 80 });
 */
export function bend(source: ImageSource | Image | Texture): Pipeline {
  return pipelineOf(pictureReader(source), []);
}
