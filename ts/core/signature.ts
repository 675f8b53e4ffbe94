import { isList, record } from './check.js';
import { coded, show, unknownName, wrongType, wrongValue } from './errors.js';
import { menuOf, parseColor } from './hints.js';
import type { Alpha, Channels, Edge, Image, KernelInfo, MetadataValue, ParameterInfo } from './types.js';

export const EDGES = ['transparent', 'clamp', 'repeat', 'mirror'] as const;

interface Entry {
  key: string;
  value: string | number[];
  isBool: boolean;
}

interface Port {
  name: string;
  channels: number;
  isUsed: boolean;
}

interface Parameter {
  name: string;
  elementType: string;
  arrayLength?: number;
  /** Of one element. */
  components: number;
  /** Of the whole, or of each element. */
  defaultValue: number[];
  metadata: Entry[];
}

/** What the compiler says about a program. It is plain data, so a bundle can hold it. */
export interface Description {
  name: string;
  metadata: Entry[];
  parameters: Parameter[];
  inputs: Port[];
  outputs: Port[];
  /** A shader's buffers, which follow the inputs in a call. One that persists has the step that fills it last. */
  buffers: (number | null | undefined)[];
}

interface Slot {
  type: string;
  offset: number;
  length: number;
  /** The components in each element of a shader's array, and else 0. */
  element: number;
  menu?: ReturnType<typeof menuOf>;
}

function metadataValue(numbers: number[], isBool: boolean, isArray = false): ParameterInfo['defaultValue'] {
  const values = isBool ? numbers.map(Boolean) : [...numbers];
  return isArray || values.length > 1 ? values : (values[0] ?? 0);
}

function metadataOf(entries: Entry[]): Record<string, MetadataValue> {
  return Object.fromEntries(
    entries.map(({ key, value, isBool }) => [key, typeof value === 'string' ? value : metadataValue(value, isBool)]),
  );
}

function portsOf(ports: Port[]): Record<string, { channels: Channels }> {
  return Object.fromEntries(ports.map(({ name, channels }) => [name, { channels: channels as Channels }]));
}

function component(name: string, type: string, value: unknown): number {
  if (typeof value === 'number' || typeof value === 'boolean') return Number(value);
  if (value === 'true' || value === 'false') return Number(value === 'true');
  if (typeof value === 'string' && value.trim() !== '' && !Number.isNaN(Number(value))) return Number(value);
  throw wrongType(`the ${type} parameter ${show(name)}`, type.startsWith('bool') ? 'true or false' : 'numeric', value);
}

/** The components that a colour or the name of a menu's entry stands for. Any other text is left as it is. */
function spelt(name: string, { type, length, menu }: Slot, text: string): unknown {
  if (/^float[34]$/.test(type)) return parseColor(text.trim(), length) ?? text;
  if (!menu || !Number.isNaN(Number(text))) return text;
  const names = menu.map(([entry]) => entry);
  const entry = menu[names.findIndex((entry) => entry.toLowerCase() === text.trim().toLowerCase())];
  if (!entry) throw unknownName(`entry in the menu of ${name} named`, text, names);
  return entry[1];
}

/** Turns a call's named arguments into the positional ones that compiled code takes. */
export class Signature {
  /** Renders read it, so callers get {@link Signature.infoForCaller}. */
  readonly info: KernelInfo;
  readonly inputs: readonly Port[];
  readonly outputs: readonly Port[];
  readonly buffers: Description['buffers'];
  /** Whether a frame depends on the one before it. */
  readonly hasState: boolean;
  /** What the kernel declares, or else Adobe's. */
  readonly edge: Edge;
  /** Likewise. */
  readonly alpha: Alpha;
  readonly #imports: ReadonlyMap<string, Image>;
  readonly #slots = new Map<string, Slot>();
  readonly #defaults: Float64Array;

  /** `imports` stand in for inputs that a call leaves out. */
  constructor(
    { name, metadata, parameters, inputs, outputs, buffers }: Description,
    imports: ReadonlyMap<string, Image> = new Map(),
  ) {
    const isShader = metadata.some(({ key }) => key === 'dialect');
    let offset = 0;
    const defaults: number[][] = [];
    const infos = parameters.map(
      ({ name, elementType, arrayLength, components, defaultValue, metadata: entries }, index) => {
        const type = arrayLength ? `${elementType}[${arrayLength}]` : elementType;
        const length = components * (arrayLength ?? 1);
        const all = Array.from({ length }, (_, i) => defaultValue[i % defaultValue.length] as number);

        defaults.push(all);
        const hints = metadataOf(entries.filter(({ key }) => key === 'minValue' || key === 'maxValue'));
        const value = metadataValue(all, type.startsWith('bool'), Boolean(arrayLength));
        const info = { type, index, ...hints, defaultValue: value, metadata: metadataOf(entries) };
        this.#slots.set(name, {
          type,
          offset,
          length,
          element: isShader && arrayLength ? components : 0,
          menu: menuOf(info),
        });
        offset += length;
        return [name, info] as const;
      },
    );
    this.#defaults = Float64Array.from(defaults.flat());
    this.#imports = imports;
    this.buffers = buffers;
    this.hasState = buffers.some((step) => typeof step === 'number');
    this.outputs = outputs;
    this.info = {
      name,
      metadata: metadataOf(metadata),
      parameters: Object.fromEntries(infos),
      inputImages: portsOf(inputs),
      outputImages: portsOf(outputs),
    };
    const isFed = (name: string) => imports.has(name) || this.about('optional', name) === 'buffer';
    this.inputs = inputs.map((port) => ({ ...port, isUsed: port.isUsed && !isFed(port.name) }));
    this.edge = EDGES.find((edge) => edge === this.info.metadata.edge) ?? 'transparent';
    this.alpha = this.info.metadata.alpha === 'premultiplied' ? 'premultiplied' : 'straight';
  }

  /** A copy, which no render reads. */
  infoForCaller(): KernelInfo {
    return structuredClone(this.info);
  }

  /** What the metadata says of an input, such as which `layers` it has, which `medium` it is, or that it is `optional`. */
  about(fact: string, input: string): MetadataValue | undefined {
    return this.info.metadata[`${fact}.${input}`];
  }

  /** Whether an input is a picture of the caller's, whose size and type the output may take. */
  setsSize(index: number): boolean {
    const { name } = this.inputs[index] as Port;
    return !this.isImported(name) && !this.about('layers', name);
  }

  isImported(input: string): boolean {
    return this.#imports.has(input);
  }

  /** The input that a lone image goes to, leaving out those that are `taken`. */
  mainInput(taken: readonly string[] = []): string | undefined {
    const open = this.inputs.filter(({ name }) => !taken.includes(name) && !this.isImported(name));
    return (open.find(({ isUsed }) => isUsed) ?? open[0])?.name;
  }

  /** The components of all parameters, end to end. Those that `params` leaves out are as in `numbers`. */
  encode(params: unknown, numbers: Float64Array = this.#defaults.slice()): Float64Array {
    const named = record('params', params);
    for (const name of Object.keys(named)) {
      const [slot, given] = [this.#slots.get(name), named[name]];
      if (!slot) throw unknownName('parameter', name, this.#slots.keys());
      if (given === undefined) continue;
      const value = typeof given === 'string' ? spelt(name, slot, given) : given;
      const flatten = (part: unknown) => (isList(part) ? Array.from(part) : [part]);
      const values = slot.element ? flatten(value).flatMap(flatten) : isList(value) ? value : [value];
      // As in OpenGL, a shader's array may be given fewer elements than it has.
      if (values.length !== slot.length && !(values.length < slot.length && values.length % slot.element === 0)) {
        const colour = /^float[34]$/.test(slot.type) ? " or a colour such as '#ff8800'" : '';
        const shape = slot.length === 1 ? 'one value' : `a flat array of ${slot.length}${colour}`;
        throw coded(
          new RangeError(
            `Expected the ${slot.type} parameter ${show(name)} to be ${shape}, but got ${show(isList(value) ? Array.from(value) : value)}`,
          ),
          'ERR_OUT_OF_RANGE',
        );
      }
      for (let i = 0; i < values.length; i++) numbers[slot.offset + i] = component(name, slot.type, values[i]);
    }
    return numbers;
  }

  /** What was given for each input or output, in order. Only an unused input may be missing. */
  arrange<T>(kind: 'input' | 'output', images: unknown, check: (name: string, image: unknown) => T): (T | undefined)[] {
    const ports = kind === 'input' ? this.inputs : this.outputs;
    const given = new Map(Object.entries(record(kind, images)));
    const names = ports.map(({ name }) => name);
    if (!names.includes('width') && typeof given.get('width') === 'number') {
      throw wrongValue(`Images go by name: pass { ${names[0] ?? 'name'}: image } as the ${kind}`);
    }
    for (const name of given.keys()) {
      if (!names.includes(name)) throw unknownName(`${kind} image`, name, names);
    }
    return ports.map(({ name, isUsed }) => {
      const image = given.get(name) ?? (kind === 'input' ? this.#imports.get(name) : undefined);
      if (image !== undefined && image !== null) return check(`${kind}.${name}`, image);
      const medium = this.about('medium', name);
      if (isUsed && !this.about('optional', name))
        throw wrongValue(
          `The ${kind} image ${show(name)} is missing${medium ? `. Put ${medium} beside the project` : ''}`,
        );
      return undefined;
    });
  }
}
