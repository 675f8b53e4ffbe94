// Generated from ts/ by `npm run build`.

import { RenderOptions, Kernel, Params, Image, Texture, Bytes, Channels } from 'pixelbend';
import { Sharp } from 'sharp';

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

/** How to apply one kernel. */
interface StepOptions extends Pick<RenderOptions, 'edge' | 'alpha'> {
    /** Further inputs by name. The first input that is not named here gets the picture so far. */
    inputs?: Readonly<Record<string, ImageSource | Image | Texture | undefined>> | undefined;
}
/** How to run a pipeline. `signal` and `timeout` cover reading and encoding too. */
type RunOptions = Pick<RenderOptions, 'signal' | 'timeout' | 'onProgress' | 'limits' | 'pixelType'>;
/** How to run a pipeline and encode its result. */
interface OutputOptions extends WriteOptions, RunOptions {
    /** Keeps the source's EXIF, XMP and resolution, and names the result's colours as sRGB. */
    keepMetadata?: boolean | undefined;
}
/** Keeps a type from being inferred here, as `NoInfer` does in newer compilers. */
type Known<T> = [T][T extends unknown ? 0 : never];
/** A source and the kernels for it, which run as one graph. It never changes, so it can be branched and run again. */
interface Pipeline {
    /** A new pipeline with one more step: a kernel, the name of a bundled one, or a file. Nothing runs yet. */
    apply<Name extends string = string>(kernel: Kernel<Name> | string | URL, params?: Params<Known<Name>>, options?: StepOptions): Pipeline;
    /** Writes a file, and any folder that it needs. An animation stays one in GIF and WebP. */
    toFile(path: string | URL, options?: OutputOptions): Promise<void>;
    /** Gives the bytes of a file: by default in the source's format, or else PNG. */
    toBuffer(options?: OutputOptions): Promise<ReturnType<typeof Buffer.alloc>>;
    /** Gives the pixels. */
    toImage(options: RunOptions & {
        pixelType: 'u8';
    }): Promise<Image<Bytes> & {
        channels: Channels;
    }>;
    toImage(options?: RunOptions & Pick<RenderOptions, 'channels'>): Promise<Image & {
        channels: Channels;
    }>;
    /** Gives a sharp instance that starts from the result. */
    toSharp(options?: RunOptions): Promise<Sharp>;
}
/**
 * Starts a pipeline.
 *
 * @example
 * await bend('photo.jpg').apply('blur', { sigma: 4 }).apply('vignette').toFile('out.webp', { quality: 80 });
 */
declare function bend(source: ImageSource | Image | Texture): Pipeline;

/**
 * Decodes an image file to upright RGBA in sRGB. It has bytes, 16-bit ints or floats, as the file does. Of an
 * animation it gives the first frame, and of a .cube file the table that `lookup-table` takes.
 *
 * @throws `ERR_IMAGE` if it is no image, or a damaged one.
 */
declare function readImage(source: ImageSource): Promise<Image & {
    channels: Channels;
}>;
/** Encodes an image, and replaces the file in one step. PNG keeps 16 bits, and TIFF keeps floats too. */
declare function writeImage(image: Image, path: string | URL, options?: WriteOptions): Promise<void>;

export { bend, readImage, writeImage };
export type { ImageSource, OutputOptions, Pipeline, RunOptions, StepOptions, WriteOptions };
