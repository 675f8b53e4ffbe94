// The pictures that the studio renders from: those of its command line, stand-ins, and uploads.

import { standIn } from '../batch/showcase.js';
import type { Image } from '../core/types.js';
import { Texture } from '../effects/texture.js';
import { still } from '../io/encode.js';
import { readerOf } from '../io/source.js';
import { type Clip, framesAt } from '../kernel/clips.js';
import { revisionOf } from './drafts.js';
import type { Scene } from './protocol.js';

const MOST_UPLOADS = 16;

const read = (source: string | Uint8Array) => readerOf(source)({ isWhole: true });

export class Pictures {
  readonly #given: Clip[];
  /** The one that was used last comes last. */
  readonly #uploads = new Map<string, Clip>();
  /** A texture is not copied for each render. */
  readonly #textures = new WeakMap<Image, Texture>();

  static async open(paths: string[]): Promise<Pictures> {
    return new Pictures(await Promise.all(paths.map(read)));
  }

  constructor(given: Clip[]) {
    this.#given = given;
  }

  /** Gives its id. */
  async add(file: Uint8Array): Promise<string> {
    const id = revisionOf(file);
    this.#uploads.set(id, await read(file));
    for (const old of [...this.#uploads.keys()].slice(0, -MOST_UPLOADS)) this.#uploads.delete(old);
    return id;
  }

  async clip({ input, upload }: Scene['inputs'][number], index: number): Promise<Clip> {
    if (upload === undefined) return this.#given[index] ?? still(await standIn(input, index));
    const clip = this.#uploads.get(upload);
    if (!clip) throw new Error(`Choose the picture for ${input} again`);
    this.#uploads.delete(upload);
    this.#uploads.set(upload, clip);
    return clip;
  }

  /** What each input shows after so many seconds. */
  async at(inputs: Scene['inputs'], time: number): Promise<Record<string, Texture>> {
    const clips = await Promise.all(inputs.map(async (one, index) => [one.input, await this.clip(one, index)]));
    const textures = Object.entries(framesAt(Object.fromEntries(clips), time)).map(([input, image]) => {
      if (!this.#textures.has(image)) this.#textures.set(image, Texture.from(image));
      return [input, this.#textures.get(image)];
    });
    return Object.fromEntries(textures);
  }
}
