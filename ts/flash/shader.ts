import { count, isList, isObject } from '../core/check.js';
import { wrongType, wrongValue } from '../core/errors.js';
import { pixelTypeOf } from '../core/image.js';
import type { Channels, Image, Input, Kernel, MetadataValue, ParameterInfo, Params, Texture } from '../index.js';
import { compileKernel } from '../kernel/compile.js';
import { shared } from '../shared-state.js';
import { premultiplied, unpremultiplied, wantsStraight } from './alpha.js';
import { type Floats, readFloats } from './floats.js';

/** Adds properties that an object does not have already, under any name. */
function adopt(target: object, entries: [string, unknown][]): void {
  for (const [key, value] of entries) {
    if (!Object.hasOwn(target, key))
      Object.defineProperty(target, key, { value, enumerable: true, writable: true, configurable: true });
  }
}

/** One parameter of a {@link Shader}. Its metadata are further properties, with numbers always in arrays. */
export class ShaderParameter {
  /** Its components. As in Flash, missing ones are 0 and further ones are ignored. With null it has its default. */
  value: ArrayLike<number | boolean> | null;
  /** `float`, `int2`, `bool`, `matrix3x3` and so on. */
  readonly type: string;
  /** Its place among the parameters. */
  readonly index: number;
  /** Its name. */
  readonly name: string;
  [metadata: string]: unknown;

  /** A {@link Shader} makes its own. */
  constructor(name: string, { type, index, defaultValue, metadata }: ParameterInfo) {
    const listed = (value: MetadataValue) => (typeof value === 'string' ? value : [value].flat());
    this.value = [defaultValue].flat();
    this.type = type.replace(/^float(?=\dx)/, 'matrix');
    this.index = index;
    this.name = name;
    adopt(
      this,
      Object.entries(metadata).map(([key, value]) => [key, listed(value)]),
    );
  }
}

/** One input image of a {@link Shader}. */
export class ShaderInput {
  /** An image or a texture, or else `width * height * channels` floats, in an array or in little-endian bytes. */
  input: Image | Texture | Floats | null = null;
  /** For floats, the pixels in a row. */
  width = 0;
  /** For floats, the rows. */
  height = 0;
  /** The floats in each pixel. */
  readonly channels: Channels;
  /** Its place among the inputs. */
  readonly index: number;
  /** Its name. */
  readonly name: string;

  /** A {@link Shader} makes its own. */
  constructor(name: string, index: number, channels: Channels) {
    this.name = name;
    this.index = index;
    this.channels = channels;
  }
}

/** A shader's parameters and inputs by name, and beside them its `name` and its metadata. */
export type ShaderData = Record<string, ShaderParameter & ShaderInput>;

const kernels = shared('shaders', () => new WeakMap<Shader<object>, Kernel>());

/**
 * Flash's `Shader`: a kernel together with its current parameters and inputs.
 *
 * @example
 * const shader = new Shader<{ radius: ShaderParameter; src: ShaderInput }>(bytes);
 * shader.data.radius.value = [25];
 */
export class Shader<Data extends object = ShaderData> {
  /** Its parameters, inputs and metadata. It is empty until there is code. */
  data = {} as Data;
  /** Accepted and ignored: precision is always full. */
  precisionHint: 'fast' | 'full' = 'full';

  /** @param code Bytecode, or anything else that `compileKernel` takes. */
  constructor(code?: Uint8Array | string) {
    if (code !== undefined && code !== null) this.byteCode = code;
  }

  /** Replaces the code, and with it `data`. */
  set byteCode(code: Uint8Array | string) {
    const kernel = compileKernel(code);
    kernels.set(this, kernel);
    this.data = {} as Data;
    adopt(this.data, [
      ...Object.entries(kernel.parameters).map(([name, info]): [string, unknown] => [
        name,
        new ShaderParameter(name, info),
      ]),
      ...Object.entries(kernel.inputImages).map(([name, { channels }], index): [string, unknown] => [
        name,
        new ShaderInput(name, index, channels),
      ]),
      ['name', kernel.name],
      ...Object.entries(kernel.metadata),
    ]);
  }

  /**
   * Does what Flash does with a `blendShader`. The first input is the backdrop and the second the foreground. The
   * kernel sees premultiplied colour, and the result is divided by alpha again.
   */
  blend(backdrop: Image, foreground: Image): Image {
    const [own, pair] = [kernels.get(this), [backdrop, foreground]];
    const isStraight = own && wantsStraight(own);
    const { kernel, input, params } = argumentsOf(this, isStraight ? pair : pair.map((image) => premultiplied(image)));
    const output = kernel.createOutput(backdrop.width, backdrop.height, input, params, {
      alpha: 'straight',
      pixelType: isStraight ? 'f32' : undefined,
      origin: [backdrop.x ?? 0, backdrop.y ?? 0],
    });
    const result = Object.values(output).at(-1) as Image;
    return unpremultiplied(isStraight ? premultiplied(result, { pixelType: pixelTypeOf(backdrop.data) }) : result);
  }
}

const isImage = (input: unknown): input is Image => isObject(input) && 'width' in input;

function imageOf({ name, input, width, height, channels }: ShaderInput): Image | Texture | undefined {
  if (input === null || input === undefined) return undefined;
  if (isImage(input)) return input;
  const size = { width: count(`${name}.width`, width), height: count(`${name}.height`, height), channels };
  return { ...size, data: readFloats(`${name}.input`, input, size.width * size.height * channels) };
}

/** What a shader holds now, as the arguments of a render. `bound` replaces its first inputs, and `floats` names those that are no images. */
export function argumentsOf(
  shader: Shader<object> | null,
  bound: (Image | Texture)[] = [],
): { kernel: Kernel; input: Input; params: Params; floats: string[] } {
  const kernel = shader && kernels.get(shader);
  if (!kernel) throw wrongType('shader', 'a Shader that has code', shader);
  const data = shader.data as ShaderData;
  const names = Object.keys(kernel.inputImages);
  if (names.length < bound.length - 1)
    throw wrongValue(`The shader has ${names.length} inputs, and ${bound.length} are needed`);
  const params = Object.entries(kernel.parameters).map(([name, { defaultValue }]) => {
    const value = data[name]?.value ?? [defaultValue].flat();
    if (!isList(value)) throw wrongType(`${name}.value`, 'an array', value);
    return [name, [defaultValue].flat().map((_, index) => value[index] ?? 0)];
  });
  const input = names.map((name, index) => [name, bound[index] ?? (data[name] && imageOf(data[name]))]);
  const floats = names.filter((name, index) => !bound[index] && data[name]?.input && !isImage(data[name].input));
  return { kernel, input: Object.fromEntries(input), params: Object.fromEntries(params), floats };
}
