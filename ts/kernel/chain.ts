// Kernels in a row, as one graph.
import { wrongValue } from '../core/errors.js';
import type { Alpha, Edge, Image } from '../core/types.js';
import { addon, native } from '../native.js';
import { toKernel } from './compile.js';
import { Program } from './program.js';
import type { SamplingOptions } from './sampling.js';
import type { Kernel } from './types.js';

/** Joining compiles anew, so the latest chains are kept for a service that builds the same one for each request. */
const MOST_KEPT = 32;

export interface Link extends Omit<SamplingOptions, 'edge'> {
  kernel: Kernel;
  edge?: Edge | undefined;
  alpha?: Alpha | undefined;
  /** The inputs that get a picture of their own. The first of the others gets the result so far. */
  taken: readonly string[];
}

const kept = new Map<string, Kernel>();
const ids = new WeakMap<object, number>();
let lastId = 0;

/** What a link's parameters and inputs are called in the chain. */
export function nameInChain(link: number, name: string): string {
  return link === 0 ? name : `${link + 1}.${name}`;
}

function describe({ kernel, edge, sampling, supersample, alpha, taken }: Link, index: number) {
  const { signature } = Program.of(kernel);
  const handle = Program.of(kernel).handleFor({ edge, sampling, supersample });
  const fed = signature.inputs.findIndex(({ name }) => name === signature.mainInput(taken));
  if (index > 0 && fed < 0) throw wrongValue(`${kernel.name} has no input left for the picture so far`);
  if (!ids.has(handle)) ids.set(handle, ++lastId);
  const isPremultiplied = (alpha ?? signature.alpha) === 'premultiplied';
  return {
    program: handle,
    id: ids.get(handle),
    edge: edge ?? signature.edge,
    isPremultiplied,
    ...(index > 0 && { fed }),
  };
}

/** The chain's edges and alpha are fixed, so its calls must not give any. */
export function chainOf(links: readonly Link[]): Kernel {
  const described = links.map(describe);
  const [key, programs] = [JSON.stringify(described), links.map(({ kernel }) => Program.of(kernel))];
  const imports = programs.flatMap(({ imports }, link) =>
    [...imports].map(([name, image]): [string, Image] => [nameInChain(link, name), image]),
  );
  const join = () =>
    new Program(
      native(() => addon.chain(described)),
      (programs[0] as Program).files,
      new Map(imports),
    );
  const chain = kept.get(key) ?? toKernel(Object.assign(join(), { isChain: true }));
  kept.delete(key);
  kept.set(key, chain);
  if (kept.size > MOST_KEPT) kept.delete(kept.keys().next().value as string);
  return chain;
}
