import { isList, record } from '../core/check.js';
import { unknownName, wrongValue } from '../core/errors.js';
import type { Image, Limits, ParameterValue, Params } from '../core/types.js';
import { Program } from '../kernel/program.js';
import type { Input, Kernel } from '../kernel/types.js';
import { Stage } from './stage.js';
import { type Texture, textureOf } from './texture.js';

/** How to add an effect to a chain. */
export interface EffectOptions {
  /** For `chain.get`. It must be unique in the chain. By default the kernel's name, with a number if that is taken. */
  name?: string | undefined;
  /** The further inputs of a kernel that blends. The first input that is not given here gets the chain's picture. */
  inputs?: Input | undefined;
  /** Its place in the chain. By default the end. */
  index?: number | undefined;
  /** By default true. */
  enabled?: boolean | undefined;
}

/** One step of an `EffectChain`. */
export interface Effect {
  /** Its name in the chain. */
  readonly name: string;
  /** What it runs. */
  readonly kernel: Kernel;
  /** The parameters that have been set. */
  readonly params: Params;
  /** While false, the chain passes it by. */
  enabled: boolean;
  /** Changes one parameter. */
  set(name: string, value: ParameterValue): this;
  /** Changes several. */
  set(params: Params): this;
  /** Replaces one of its further inputs. An image is copied, and a texture is followed as it is patched. */
  setInput(name: string, image: Image | Texture): this;
}

export class ChainedEffect implements Effect {
  readonly name: string;
  readonly kernel: Kernel;
  readonly stage: Stage;
  /** The input that the chain feeds. A generator has none. */
  readonly mainInput: string | undefined;
  readonly inputs = new Map<string, Texture>();
  params: Params = {};
  enabled: boolean;
  /** The chain's own. */
  readonly #limits: Partial<Limits> | undefined;

  constructor(
    name: string,
    kernel: Kernel,
    params: unknown,
    { inputs, enabled = true }: EffectOptions,
    limits: Partial<Limits> | undefined,
  ) {
    this.#limits = limits;
    this.name = name;
    this.kernel = kernel;
    this.stage = new Stage(Program.of(kernel));
    this.enabled = enabled;
    const given = new Map(Object.entries(record('inputs', inputs)).filter(([, image]) => image !== undefined));
    const open = this.stage.program.signature.inputs.filter((input) => !given.has(input.name));
    const [main, missing] = open.some(({ isUsed }) => isUsed) ? open.filter(({ isUsed }) => isUsed) : open.slice(0, 1);
    this.mainInput = main?.name;
    for (const [input, image] of given) this.setInput(input, image as Image);
    if (missing)
      throw wrongValue(`The effect "${name}" needs the further input "${missing.name}": pass it in \`inputs\``);
    this.set(record('params', params) as Params);
  }

  set(nameOrParams: string | Params, value?: ParameterValue): this {
    const changes =
      typeof nameOrParams === 'string'
        ? [[nameOrParams, value] as const]
        : Object.entries(record('params', nameOrParams));
    const copied = Object.fromEntries(
      changes.map(([name, value]) => [name, isList(value) ? Object.freeze(Array.from(value)) : value]),
    );
    this.stage.program.signature.encode(copied);
    this.params = Object.freeze({ ...this.params, ...(copied as Params) });
    return this;
  }

  setInput(name: string, image: Image | Texture): this {
    const further = this.stage.program.signature.inputs
      .map((input) => input.name)
      .filter((input) => input !== this.mainInput);
    if (!further.includes(name)) throw unknownName('further input', name, further);
    this.inputs.set(name, textureOf(image, this.#limits));
    return this;
  }
}
