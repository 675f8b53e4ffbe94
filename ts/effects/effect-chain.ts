import { integer, optionsOf, record } from '../core/check.js';
import { show, unknownName, wrongType, wrongValue } from '../core/errors.js';
import { withDefaults } from '../core/hints.js';
import type { Image, Params } from '../core/types.js';
import type { Kernel } from '../kernel/types.js';
import { ChainRenderer } from './chain-renderer.js';
import { ChainedEffect, type Effect, type EffectOptions } from './effect.js';
import { type Texture, textureOf } from './texture.js';
import type { ChainOptions, ChainResult } from './types.js';

/**
 * Effects applied to a texture, one after the other. Each keeps its result, so a render redraws only what has changed.
 *
 * @example
 * const chain = new EffectChain(texture);
 * const blur = chain.add(blurKernel, { radius: 3 });
 * blur.set('radius', 5);
 * const { image, dirty } = await chain.render();
 */
export class EffectChain {
  /** What the first effect reads. Patch it with `setArea`. */
  readonly texture: Texture;
  readonly #effects: ChainedEffect[] = [];
  readonly #options: ChainOptions;
  readonly #renderer = new ChainRenderer();

  /** @param options Defaults for every render. */
  constructor(texture: Texture | Image, options?: Omit<ChainOptions, 'signal'>) {
    this.#options = { ...record('options', options) };
    this.texture = textureOf(texture, this.#options.limits);
  }

  /** The effects, in order. */
  get effects(): readonly Effect[] {
    return [...this.#effects];
  }

  /** Adds an effect. Of a kernel with several outputs, the chain takes the first. */
  add(kernel: Kernel, params?: Params, options?: EffectOptions): Effect {
    const given: EffectOptions = optionsOf(options, ['name', 'inputs', 'index', 'enabled'], 'warn');
    const { name = this.#freeName(String(kernel?.name)), index = this.#effects.length } = given;
    if (typeof name !== 'string') throw wrongType('name', 'a string', name);
    if (this.get(name)) throw wrongValue(`The chain has an effect named ${show(name)} already`);
    const effect = new ChainedEffect(name, kernel, params, given, this.#options.limits);
    this.#effects.splice(integer('index', index, 0, this.#effects.length), 0, effect);
    return effect;
  }

  #freeName(wanted: string): string {
    let name = wanted;
    for (let number = 2; this.get(name); number++) name = `${wanted} ${number}`;
    return name;
  }

  /** The effect of this name. */
  get(name: string): Effect | undefined {
    return this.#effects.find((effect) => effect.name === name);
  }

  #indexOf(wanted: Effect | string): number {
    const index = this.#effects.findIndex((effect) => effect === wanted || effect.name === wanted);
    if (index >= 0) return index;
    throw unknownName(
      'effect in this chain named',
      String(typeof wanted === 'string' ? wanted : wanted?.name),
      this.#effects.map(({ name }) => name),
    );
  }

  /** Takes an effect out, and frees its result. */
  remove(effect: Effect | string): void {
    this.#renderer.forget(this.#effects.splice(this.#indexOf(effect), 1));
  }

  /** Gives an effect another place. */
  move(effect: Effect | string, index: number): void {
    const place = integer('index', index, 0, this.#effects.length - 1);
    this.#effects.splice(place, 0, ...this.#effects.splice(this.#indexOf(effect), 1));
  }

  /** Renders the chain as it is at the call, on the thread pool. Renders of one chain take turns. */
  async render(options?: ChainOptions): Promise<ChainResult> {
    const given = record('options', options);
    const { limits: stated, ...rest } = given;
    const limits = withDefaults(record('limits', this.#options.limits), record('limits', stated));
    return this.#renderer.render(this.texture, this.#effects, { ...this.#options, ...rest, limits });
  }

  /** Removes all effects and frees their results. The texture is left alone. */
  dispose(): void {
    this.#renderer.forget(this.#effects.splice(0));
  }

  /** The same as `dispose()`, for `using`. */
  [Symbol.dispose](): void {
    this.dispose();
  }
}
