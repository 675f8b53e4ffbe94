import { count, integer, isObject, oneOf, optionsOf } from '../core/check.js';
import { wrongType, wrongValue } from '../core/errors.js';
import {
  checkImage,
  checkPixels,
  checkRect,
  coordinate,
  DEFAULT_PIXEL_LIMIT,
  isBytes,
  type Raster,
  type Rect,
} from '../core/image.js';
import { checkOptions } from '../core/request.js';
import type { Channels, Image, Limits, PixelType } from '../core/types.js';
import { type Addon, addon, native } from '../native.js';
import { shared } from '../shared-state.js';

/** A texture remembers this many patches. A chain that has missed more redraws all. */
const REMEMBERED_PATCHES = 256;
const OPTIONS = ['order', 'premultiplied', 'format', 'matrix', 'limits'];

/** The shares of red and of blue in luma. */
export const MATRICES = { bt601: [0.299, 0.114], bt709: [0.2126, 0.0722], bt2020: [0.2627, 0.0593] };

/** How the data given to a texture is encoded. */
export interface TextureOptions {
  /** The order of the colour channels. By default `rgba`, which also covers RGB. */
  order?: 'rgba' | 'bgra' | undefined;
  /** Whether colour has been multiplied by alpha. Kernels then see it divided again. */
  premultiplied?: boolean | undefined;
  /** For a video frame: how its bytes are arranged. `stride` then counts the bytes of a row of Y. */
  format?: 'yuy2' | 'i420' | undefined;
  /** For a video frame: its colour matrix. By default `bt601`. */
  matrix?: 'bt601' | 'bt709' | 'bt2020' | undefined;
  /** Raises or lowers the most pixels that it may have. */
  limits?: Partial<Pick<Limits, 'pixels'>> | undefined;
}

/** The inside of a {@link Texture}. */
export interface Contents {
  picture: Raster<Addon.Texture>;
  /** How often it has been written to. */
  version: number;
  /** The rectangles of the latest writes. */
  patches: Rect[];
}

const contents = shared('textures', () => new WeakMap<object, Contents>());

export function contentsOf(texture: unknown): Contents | undefined {
  return contents.get(texture as object);
}

/** The pixels of a texture, which must be within the limit. Anything else gives nothing. */
export function checkTexture(name: string, texture: unknown, limit: number): Raster<Addon.Texture> | undefined {
  const picture = contentsOf(texture)?.picture;
  if (picture) checkPixels(name, picture.rect[2], picture.rect[3], limit);
  return picture;
}

function decodeVideo(
  name: string,
  frame: unknown,
  { format, matrix = 'bt601' }: TextureOptions,
  limit: number,
): Raster<Addon.Texture> {
  if (!isObject(frame)) throw wrongType(name, 'a frame: { data, width, height }', frame);
  const { data, x = 0, y = 0 } = frame;
  if (!isBytes(data)) throw wrongType(`${name}.data`, 'a Uint8Array', data);
  const [width, height] = [count(`${name}.width`, frame.width), count(`${name}.height`, frame.height)];
  checkPixels(name, width, height, limit);
  const rect = checkRect(name, [coordinate(`${name}.x`, x), coordinate(`${name}.y`, y), width, height]);
  const isPlanar = oneOf('format', format, ['yuy2', 'i420']) === 'i420';
  const row = isPlanar ? width : 4 * Math.ceil(width / 2);
  const stride = integer(`${name}.stride`, frame.stride ?? row, row, 2 ** 32 - 1);
  const shares = MATRICES[oneOf('matrix', matrix, ['bt601', 'bt709', 'bt2020'])];
  const texture = native(() => addon.Texture.ofVideo(data, isPlanar, rect, stride, shares));
  return { data: texture, pixelType: 'u8', rect, channels: 4, stride: 4 * width, pixelSize: [1, 1] };
}

function encodingOf({ order = 'rgba', premultiplied }: TextureOptions): [isBgr: boolean, isPremultiplied: boolean] {
  return [oneOf('order', order, ['rgba', 'bgra']) === 'bgra', Boolean(premultiplied)];
}

/** Native pixels that a texture takes over, with no copy. */
class Adopted {
  readonly picture: Raster<Addon.Texture>;

  constructor(picture: Raster<Addon.Texture>) {
    this.picture = picture;
  }
}

export function adopt(picture: Raster<Addon.Texture>): Texture {
  return Texture.from(new Adopted(picture) as unknown as Image);
}

/** An image in native memory. Any call takes it as an input, and an async one does not copy it. */
export class Texture {
  /** Pixels in a row. */
  readonly width: number;
  /** Rows. */
  readonly height: number;
  /** The channels of each pixel. */
  readonly channels: Channels;
  /** How each channel is stored. */
  readonly pixelType: PixelType;
  readonly #contents: Contents;
  readonly #options: TextureOptions;

  private constructor(image: unknown, options: TextureOptions) {
    const { pixels } = checkOptions({ limits: options.limits });
    let picture: Raster<Addon.Texture>;
    if (image instanceof Adopted) {
      picture = image.picture;
    } else if (options.format === undefined) {
      const source = checkTexture('image', image, pixels) ?? checkImage('image', image, pixels);
      const encoding = encodingOf(options);
      picture = {
        ...source,
        data: native(() => addon.Texture.copyOf(source, ...encoding)),
        stride: source.rect[2] * source.channels,
      };
    } else {
      picture = decodeVideo('image', image, options, pixels);
    }
    [, , this.width, this.height] = picture.rect;
    this.channels = picture.channels;
    this.pixelType = picture.pixelType;
    this.#options = options;
    this.#contents = { picture, version: 0, patches: [] };
    contents.set(this, this.#contents);
  }

  /** Copies an image or a video frame into a new texture. */
  static from(image: Image | Texture, options?: TextureOptions): Texture {
    return new Texture(image, { ...optionsOf(options, OPTIONS, 'warn') });
  }

  /**
   * Overwrites part of it. Jobs under way keep the pixels that they started with.
   *
   * @param x The column of the patch, counted from the texture's first. The patch must lie inside.
   * @param options How the patch is encoded. By default, as the texture's source was.
   */
  setArea(patch: Image, x = 0, y = 0, options: TextureOptions = this.#options): void {
    const { picture, patches } = this.#contents;
    const given: TextureOptions = { ...optionsOf(options, OPTIONS, 'warn') };
    const [encoding, { pixels }] = [encodingOf(given), checkOptions({ limits: given.limits })];
    const video = given.format === undefined ? undefined : decodeVideo('patch', patch, given, pixels);
    try {
      const source = video ?? checkImage('patch', patch, pixels);
      const [, , width, height] = source.rect;
      if (width > this.width || height > this.height)
        throw wrongValue(`A patch of ${width} x ${height} does not fit in a texture of ${this.width} x ${this.height}`);
      const rect = [
        picture.rect[0] + integer('x', x, 0, this.width - width),
        picture.rect[1] + integer('y', y, 0, this.height - height),
        width,
        height,
      ];
      patches.push(native(() => picture.data.write({ ...source, rect }, ...encoding)) as Rect);
    } finally {
      video?.data.dispose();
    }
    if (patches.length > REMEMBERED_PATCHES) patches.shift();
    this.#contents.version++;
  }

  /** Frees its memory now, or when the jobs that use it have ended. Any later use is an error. */
  dispose(): void {
    this.#contents.picture.data.dispose();
  }

  /** The same as `dispose()`, for `using`. */
  [Symbol.dispose](): void {
    this.dispose();
  }
}

/** The texture itself, or a copy of an image. A limit that is higher than the usual one lets a larger image in. */
export function textureOf(source: Image | Texture, limits: Partial<Limits> | undefined): Texture {
  const pixels = Math.max(DEFAULT_PIXEL_LIMIT, checkOptions({ limits }).pixels);
  return contentsOf(source) ? (source as Texture) : Texture.from(source, { limits: { pixels } });
}
