// The pictures that the studio renders from: those of its command line, stand-ins, and uploads.

import { readFile } from 'node:fs/promises';
import { durationsOf, openPicture, standIn } from '../batch/index.js';
import { type Image, Texture } from '../index.js';
import { loopedFrameAt } from '../internals.js';
import { revisionOf } from './drafts.js';
import type { Scene } from './protocol.js';

const MOST_UPLOADS = 16;

/** A still or an animation, decoded so that the playhead can jump about in it. */
export interface Decoded {
  frames: readonly [Image, ...Image[]];
  durations: number[];
  /** What a pipeline reads it from. */
  source: Uint8Array | Image;
}

async function read(source: string | Uint8Array): Promise<Decoded> {
  const file = await openPicture(source);
  const frames = await file.decode({ isWhole: true });
  const bytes = async () => (typeof source === 'string' ? readFile(source) : source);
  return { frames, durations: durationsOf(file), source: frames.length > 1 ? await bytes() : frames[0] };
}

export class Pictures {
  readonly #given: Decoded[];
  /** The one that was used last comes last. */
  readonly #uploads = new Map<string, Decoded>();
  /** A texture is not copied for each render. */
  readonly #textures = new WeakMap<Image, Texture>();

  static async open(paths: string[]): Promise<Pictures> {
    return new Pictures(await Promise.all(paths.map(read)));
  }

  constructor(given: Decoded[]) {
    this.#given = given;
  }

  /** Gives its id. */
  async add(file: Uint8Array): Promise<string> {
    const id = revisionOf(file);
    this.#uploads.set(id, await read(file));
    for (const old of [...this.#uploads.keys()].slice(0, -MOST_UPLOADS)) this.#uploads.delete(old);
    return id;
  }

  async clip({ input, upload }: Scene['inputs'][number], index: number): Promise<Decoded> {
    if (upload === undefined) {
      const given = this.#given[index];
      if (given) return given;
      const image = await standIn(input, index);
      return { frames: [image], durations: [1], source: image };
    }
    const clip = this.#uploads.get(upload);
    if (!clip) throw new Error(`Choose the picture for ${input} again`);
    this.#uploads.delete(upload);
    this.#uploads.set(upload, clip);
    return clip;
  }

  async clips(inputs: Scene['inputs']): Promise<Record<string, Decoded>> {
    return Object.fromEntries(
      await Promise.all(inputs.map(async (one, index) => [one.input, await this.clip(one, index)])),
    );
  }

  /** What each input shows after so many seconds. */
  async at(inputs: Scene['inputs'], time: number): Promise<Record<string, Texture>> {
    const textures = Object.entries(await this.clips(inputs)).map(([input, { frames, durations }]) => {
      const image = frames[loopedFrameAt(time, durations)] ?? frames[0];
      if (!this.#textures.has(image)) this.#textures.set(image, Texture.from(image));
      return [input, this.#textures.get(image)];
    });
    return Object.fromEntries(textures);
  }
}
