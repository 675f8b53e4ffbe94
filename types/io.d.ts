// Generated from ts/ by `npm run build`.

import { RenderOptions as RenderOptions$1, Image as Image$1, Texture, Kernel, Params, Bytes, Channels as Channels$1, Volume } from 'pixelbend';
import { Sharp } from 'sharp';
import { Readable } from 'node:stream';

/** The storage of an image. An integer channel runs from 0 to its type's maximum; a float channel is as it is. */
type PixelData = Uint8Array | Uint8ClampedArray | Uint16Array | Int16Array | Float32Array;
/** How one channel is stored. */
type PixelType = 'u8' | 'u16' | 'i16' | 'f32';
/** Grey, grey with alpha, RGB or RGBA. */
type Channels = 1 | 2 | 3 | 4;
/** What a sample outside an image gives: transparent black, the nearest pixel, the image again, or its reflection. */
type Edge = 'transparent' | 'clamp' | 'repeat' | 'mirror';
/** How one input is read. */
interface Sampling {
    edge?: Edge | undefined;
    /** What a shader's `texture` does. By default `linear`. */
    filter?: 'nearest' | 'linear' | 'mipmap' | undefined;
}
/** Whether a kernel works on colour as it is, or on colour times alpha. */
type Alpha = 'straight' | 'premultiplied';
/** Pixels in rows from the top. An `ImageData` is one, and so is sharp's `{ data, ...info }`. */
interface Image<Data extends PixelData = PixelData> {
    /** The channels of each pixel, side by side. */
    data: Data;
    /** Pixels in a row. */
    width: number;
    /** Rows. */
    height: number;
    /** By default, inferred from the length of `data`. */
    channels?: Channels;
    /** Elements from one row to the next. By default there is no gap. */
    stride?: number;
    /** The column of its first pixel. By default 0. */
    x?: number;
    /** The row of its first pixel. By default 0. */
    y?: number;
    /** The width and height of one pixel in the kernel's coordinates. By default 1 by 1. */
    pixelSize?: [number, number];
}
/** The limits that a call can change. */
interface Limits {
    /** Pixels in one buffer. By default 2^28. */
    pixels: number;
    /** Loop iterations for one pixel, or for one run of any other function. By default 2^22. */
    iterations: number;
}
/** How to render. */
interface RenderOptions {
    /** Of the outputs. By default that of the first input, or else `u8`, which comes as a `Uint8ClampedArray`. */
    pixelType?: PixelType | undefined;
    /** Of the outputs. By default 4. */
    channels?: Channels | undefined;
    /** By default what the kernel declares, and else `clamp` for a shader and `transparent` for the rest. */
    edge?: Edge | undefined;
    /** By the name of an input. It wins over `edge`, and over what the kernel declares. */
    sampling?: Readonly<Record<string, Sampling | undefined>> | undefined;
    /** Takes so many samples across and down for each pixel, from 1 to 16, and averages them. */
    supersample?: number | undefined;
    /** What the kernel reads and writes. Images are always straight. By default what it declares, and else `straight`. */
    alpha?: Alpha | undefined;
    /** The column and row of the output's first pixel. By default 0, 0. */
    origin?: readonly [number, number] | undefined;
    /** Milliseconds from the call, after which it fails with `ERR_TIMEOUT`. */
    timeout?: number | undefined;
    /** Passing one fails with `ERR_LIMIT`. */
    limits?: Partial<Limits> | undefined;
    /** Stops an async render, which then rejects with `signal.reason`. */
    signal?: AbortSignal | undefined;
    /** Called during an async render with a fraction that rises to 1. If it throws, the render fails with that error. */
    onProgress?: ((fraction: number) => void) | undefined;
    /** Rows in each slice. */
    rows?: number | undefined;
}

/** How to write an image. */
interface WriteOptions {
    /** `png`, `jpeg`, `webp`, `tiff`, `avif` or `gif`. By default the file's extension tells. */
    format?: string | undefined;
    /** For a lossy format, from 1 to 100. By default 90. */
    quality?: number | undefined;
    /** Keeps every level in WebP or AVIF, as PNG and TIFF always do. */
    lossless?: boolean | undefined;
    /** The CSS colour that transparency is laid on in a JPEG. By default white. */
    background?: string | undefined;
}

/** A path, the URL of a file, a file's bytes in any form, or a sharp pipeline. */
type ImageSource = string | URL | Uint8Array | ArrayBuffer | Blob | AsyncIterable<Uint8Array> | ReadableStream | Sharp;

/** How to run a pipeline. `signal` and `timeout` cover reading and encoding too. */
type RunOptions = Pick<RenderOptions, 'signal' | 'timeout' | 'onProgress' | 'limits' | 'pixelType'>;

/** How to run a pipeline and encode its result. */
interface OutputOptions extends WriteOptions, RunOptions {
    /** `png`, `jpeg`, `webp`, `tiff`, `avif`, `gif`, `mp4`, `mov`, `mkv` or `webm`. By default the file's extension tells. */
    format?: string | undefined;
    /** From 1 to 100. By default 90 for pictures, and 75 for films. */
    quality?: number | undefined;
    /** Keeps the source's EXIF, XMP and resolution, or a film's title and date. */
    keepMetadata?: boolean | undefined;
    /** For a film: `h264`, `hevc`, `vp9`, `av1`, `prores` or `ffv1`. By default H.264, and VP9 in WebM. */
    codec?: string | undefined;
    /** Whether to keep alpha. By default pictures do, and so do WebM and MOV when they are made of a film that has it. */
    transparent?: boolean | undefined;
    /** For a picture: grey, grey and alpha, RGB or RGBA. */
    channels?: Channels | undefined;
}

type Drawn = Image & {
    channels: Channels;
};

/** What a pipeline will give. */
interface PipelineMetadata {
    width: number;
    height: number;
    /** Frames in a second. For a still, the rate that it would be given. */
    fps: number;
    /** In seconds, and 0 for a still. */
    duration: number;
    hasSound: boolean;
}
/** One frame of a pipeline. */
interface PipelineFrame {
    index: number;
    /** In seconds. */
    time: number;
    image: Drawn;
}

/** A stretch of time, in seconds. */
interface Interval {
    /** By default the start. */
    from?: number | undefined;
    /** By default the end. */
    to?: number | undefined;
}
/** Which part of a source to take, and at what rate. */
interface SourceOptions extends Interval {
    /** Seconds for which a still lasts or an animation goes round. It cuts a film short. */
    duration?: number | undefined;
    /** Frames in a second. By default the source's, or 30. */
    fps?: number | undefined;
}

declare const GRAVITIES: ("centre" | "center" | "north" | "east" | "south" | "west" | "northeast" | "southeast" | "southwest" | "northwest")[];
/** Where and when an overlay shows. Its own time starts at `from`. */
interface OverlayOptions extends Interval {
    /** The side or corner that it keeps to. By default the centre. */
    gravity?: (typeof GRAVITIES)[number] | undefined;
    /** Pixels from the left edge. It wins over `gravity`. */
    left?: number | undefined;
    /** Pixels from the top edge. It wins over `gravity`. */
    top?: number | undefined;
    /** From 0 to 1. */
    opacity?: number | undefined;
}

/** As in sharp: crop to fill the frame, show all on a background, or stretch. */
type Fit = 'cover' | 'contain' | 'fill';

/** How a sound is added. It is cut at the picture's end. */
interface SoundOptions {
    /** What it is multiplied by. */
    volume?: number | undefined;
    /** Plays it again and again. Otherwise silence follows it. */
    loop?: boolean | undefined;
    /** Adds it to the sound so far, which it otherwise replaces. */
    mix?: boolean | undefined;
}

declare const EASINGS: {
    linear: (share: number) => number;
    'ease-in': (share: number) => number;
    'ease-out': (share: number) => number;
    'ease-in-out': (share: number) => number;
};
type Easing = keyof typeof EASINGS | ((share: number) => number);
/** An entry of the `gl-transitions` package. Its default parameters are in its text. */
interface GlTransition {
    name?: string | undefined;
    glsl: string;
}

/** A picture, an animation, a film or a sound in any form, pixels, or another pipeline. */
type Source = ImageSource | Image$1 | Texture | Pipeline;
/** Parameters, or a function that gives those of each frame. */
type TimedParams<Name extends string = string> = Params<Name> | ((frame: {
    index: number;
    time: number;
}) => Params<Name> | PromiseLike<Params<Name>>);
/** How to apply one kernel. Outside `from` and `to` the picture stays as it is. */
interface StepOptions extends Pick<RenderOptions$1, 'edge' | 'sampling' | 'supersample' | 'alpha'>, Interval {
    /** Further inputs by name. The first input that is not named here gets the picture so far. */
    inputs?: Readonly<Record<string, Source | readonly (ImageSource | Image$1)[] | Volume | undefined>> | undefined;
}
/** What a generator draws. With neither `duration` nor an input that moves, it is a still. */
interface DrawOptions extends StepOptions, SourceOptions {
    /** The width and height. By default those of the first input, or of the kernel's domain of definition. */
    size?: readonly [number, number] | undefined;
}
/** How a picture is brought to another size. */
interface ResizeOptions {
    /** By default `cover`. */
    fit?: Fit | undefined;
    /** The CSS colour around a picture that is contained. By default black. */
    background?: string | undefined;
}
/** What takes a film from one clip to the next. The two overlap for its duration, and their sound cross-fades. */
interface Transition {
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
interface JoinOptions {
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
type Known<T> = [T][T extends unknown ? 0 : never];
/**
 * A run of timed frames, of which a still has one. Nothing is read or drawn before one of its ends is called. It never
 * changes, so it can be branched and run again.
 */
interface Pipeline {
    /** A new pipeline with one more step: a kernel, the name of a bundled one, or a file. Steps in a row run as one graph. */
    apply<Name extends string = string>(kernel: Kernel<Name> | string | URL, params?: TimedParams<Known<Name>>, options?: StepOptions): Pipeline;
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
    toImage(options: RunOptions & {
        pixelType: 'u8';
    }): Promise<Image$1<Bytes> & {
        channels: Channels$1;
    }>;
    toImage(options?: RunOptions & Pick<RenderOptions$1, 'channels'>): Promise<Image$1 & {
        channels: Channels$1;
    }>;
    /** Gives a sharp instance that starts from the result. */
    toSharp(options?: RunOptions): Promise<Sharp>;
    /** Yields the frames in order. Leaving the loop ends the work. */
    frames(options?: RunOptions & Pick<RenderOptions$1, 'channels'>): AsyncGenerator<PipelineFrame, void, undefined>;
    /** Tells what it will give, and draws nothing. */
    metadata(options?: Pick<RunOptions, 'signal' | 'timeout' | 'limits'>): Promise<PipelineMetadata>;
}

/**
 * Starts a pipeline.
 *
 * @example
 * await bend('photo.jpg').apply('blur', { sigma: 4 }).apply('vignette').toFile('out.webp', { quality: 80 });
 * await bend('in.mp4', { from: 1, to: 3 }).apply('sepia').toFile('out.mp4');
 */
declare function bend(source: Source, options?: SourceOptions): Pipeline;
declare namespace bend {
    var draw: <Name extends string = string>(kernel: Kernel<Name> | string | URL, params?: TimedParams<Known<Name>>, options?: DrawOptions) => Pipeline;
    var join: (sources: readonly Source[], options?: JoinOptions) => Pipeline;
}

/**
 * Decodes an image file to upright RGBA in sRGB. It has bytes, 16-bit ints or floats, as the file does. Of an
 * animation it gives the first frame, and of a .cube file the table that `lookup-table` takes.
 *
 * @throws `ERR_IMAGE` if it is no image, or a damaged one.
 */
declare function readImage(source: ImageSource): Promise<Image$1 & {
    channels: Channels$1;
}>;
/** Encodes an image, and replaces the file in one step. PNG keeps 16 bits, and TIFF keeps floats too. */
declare function writeImage(image: Image$1, path: string | URL, options?: WriteOptions): Promise<void>;

export { bend, readImage, writeImage };
export type { DrawOptions, ImageSource, JoinOptions, OutputOptions, OverlayOptions, Pipeline, PipelineFrame, PipelineMetadata, ResizeOptions, RunOptions, SoundOptions, Source, SourceOptions, StepOptions, Transition, WriteOptions };
