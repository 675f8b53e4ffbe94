// The type of a pipeline, and of what its calls take.

import type { Readable } from 'node:stream';
import type { Sharp } from 'sharp';
import type { Bytes, Channels, Image, Kernel, Params, RenderOptions, Texture, Volume } from '../index.js';
import type { RunOptions } from './run.js';
import type { PipelineFrame, PipelineMetadata } from './sinks/index.js';
import type { OutputOptions } from './sinks/options.js';
import type { ImageSource } from './source.js';
import type { Interval, SourceOptions } from './steps/cut.js';
import type { OverlayOptions } from './steps/overlay.js';
import type { Fit } from './steps/resize.js';
import type { SoundOptions } from './steps/sound.js';
import type { Easing, GlTransition } from './steps/transition.js';

/** A picture, an animation, a film or a sound in any form, pixels, or another pipeline. */
export type Source = ImageSource | Image | Texture | Pipeline;

/** Parameters, or a function that gives those of each frame. */
export type TimedParams<Name extends string = string> =
  Params<Name> | ((frame: { index: number; time: number }) => Params<Name> | PromiseLike<Params<Name>>);

/** How to apply one kernel. Outside `from` and `to` the picture stays as it is. */
export interface StepOptions extends Pick<RenderOptions, 'edge' | 'sampling' | 'supersample' | 'alpha'>, Interval {
  /** Further inputs by name. The first input that is not named here gets the picture so far. */
  inputs?: Readonly<Record<string, Source | readonly (ImageSource | Image)[] | Volume | undefined>> | undefined;
}

/** What a generator draws. With neither `duration` nor an input that moves, it is a still. */
export interface DrawOptions extends StepOptions, SourceOptions {
  /** The width and height. By default those of the first input, or of the kernel's domain of definition. */
  size?: readonly [number, number] | undefined;
}

/** How a picture is brought to another size. */
export interface ResizeOptions {
  /** By default `cover`. */
  fit?: Fit | undefined;
  /** The CSS colour around a picture that is contained. By default black. */
  background?: string | undefined;
}

/** What takes a film from one clip to the next. The two overlap for its duration, and their sound cross-fades. */
export interface Transition {
  /** Any kernel with two inputs and a `progress`: as in `apply`, or from the `gl-transitions` package. By default `fade`. */
  kernel?: Kernel | string | URL | GlTransition | undefined;
  /** In seconds. By default 0.5. */
  duration?: number | undefined;
  params?: TimedParams | undefined;
  /** Turns the share of its time that has passed into its progress. By default `linear`. */
  easing?: Easing | undefined;
  /** Further inputs by name, such as a displacement map. */
  inputs?: StepOptions['inputs'];
}

/** How clips are joined. */
export interface JoinOptions {
  /** The width and height. By default those of the first clip. */
  size?: readonly [number, number] | undefined;
  /** By default the first clip's. */
  fps?: number | undefined;
  /** For clips of another shape. By default `cover`. */
  fit?: Fit | undefined;
  /** One for all seams, or a list with one for each, in which `null` is a cut. By default all are cuts. */
  transition?: Transition | readonly (Transition | null | undefined)[] | null | undefined;
}

/** Keeps a type from being inferred here, as `NoInfer` does in newer compilers. */
export type Known<T> = [T][T extends unknown ? 0 : never];

/**
 * A run of timed frames, of which a still has one. Nothing is read or drawn before one of its ends is called. It never
 * changes, so it can be branched and run again.
 */
export interface Pipeline {
  /** A new pipeline with one more step: a kernel, the name of a bundled one, or a file. Steps in a row run as one graph. */
  apply<Name extends string = string>(
    kernel: Kernel<Name> | string | URL,
    params?: TimedParams<Known<Name>>,
    options?: StepOptions,
  ): Pipeline;
  /** Scales it. A side that is left out keeps the proportions. */
  resize(width: number | null | undefined, height?: number | null | undefined, options?: ResizeOptions): Pipeline;
  /** Lays a source on top, at its own size. */
  overlay(source: Source, options?: OverlayOptions): Pipeline;
  /** Replaces the sound, or mixes into it. `null` removes it. */
  sound(source: ImageSource | Pipeline | null, options?: SoundOptions): Pipeline;
  /**
   * Writes a file, and any folder that it needs. What moves does so in a film, a GIF or a WebP, and with `%d` in the
   * name each frame gets a file.
   */
  toFile(path: string | URL, options?: OutputOptions): Promise<void>;
  /** Gives the bytes of a file: by default in the source's format, or else PNG or MP4. */
  toBuffer(options?: OutputOptions): Promise<ReturnType<typeof Buffer.alloc>>;
  /** Gives the same as a stream, which a film fills as it is made. Destroying it ends the work. */
  toStream(options?: OutputOptions): Readable;
  /** Gives the pixels of the first frame. */
  toImage(options: RunOptions & { pixelType: 'u8' }): Promise<Image<Bytes> & { channels: Channels }>;
  toImage(options?: RunOptions & Pick<RenderOptions, 'channels'>): Promise<Image & { channels: Channels }>;
  /** Gives a sharp instance that starts from the result. */
  toSharp(options?: RunOptions): Promise<Sharp>;
  /** Yields the frames in order. Leaving the loop ends the work. */
  frames(options?: RunOptions & Pick<RenderOptions, 'channels'>): AsyncGenerator<PipelineFrame, void, undefined>;
  /** Tells what it will give, and draws nothing. */
  metadata(options?: Pick<RunOptions, 'signal' | 'timeout' | 'limits'>): Promise<PipelineMetadata>;
}
