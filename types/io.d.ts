// Generated from ts/ by `npm run build`.

import { Image, Channels } from 'pixelbend';

/** How to write an image. */
interface WriteOptions {
    /** `png`, `jpeg`, `webp`, `tiff`, `avif` or `gif`. By default the file's extension tells. */
    format?: string | undefined;
    /** For a lossy format, from 1 to 100. By default 90. */
    quality?: number | undefined;
}
/**
 * Decodes an image file to upright RGBA in sRGB. It has bytes, 16-bit ints or floats, as the file does.
 *
 * @param source A path, or the bytes of a file.
 * @throws `ERR_IMAGE` if it is no image, or a damaged one.
 */
declare function readImage(source: string | URL | Uint8Array): Promise<Image & {
    channels: Channels;
}>;
/**
 * Encodes an image, and replaces the file in one step. PNG keeps 16 bits, and TIFF keeps floats too.
 */
declare function writeImage(image: Image, path: string | URL, options?: WriteOptions): Promise<void>;

export { readImage, writeImage };
export type { WriteOptions };
