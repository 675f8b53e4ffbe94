// Where a whole picture lies, and the parameters that follow from its size. `render`, `bend`, the command line and the
// studio all decide that here.
import { count, isObject, optionsOf, pair, record } from './check.js';
import { wrongValue } from './errors.js';
import { isColourTable, type Size, sizeParams } from './hints.js';
import { checkPixels, checkRect, type Rect } from './image.js';
import { RENDER_OPTIONS, type Request } from './request.js';
import type { Signature } from './signature.js';

/** The tools' size for a generator, if nothing else gives one. */
export const DEFAULT_SIZE: [number, number] = [960, 640];

/** What a back end gives to this module. */
export interface Framer<Data> {
  signature: Signature;
  request(input: unknown, params: unknown, options: unknown): Request<Data>;
  /** The bounds of the output's domain of definition. */
  domain(request: Request<Data>): number[];
}

export interface Framed<Data> {
  request: Request<Data>;
  frame: Rect;
}

/** What only the tools ask for. */
export interface Placement {
  /** Sizes and places the output to its domain of definition. */
  fit?: boolean | undefined;
  /** The size of an endless generator. The tools may draw in bands, so with it they check the pixel limit themselves. */
  fallback?: readonly [number, number] | undefined;
}

/** A table of colours is a strip of n squares of n x n, or a Hald image, whose side is a cube. */
function checkTable(name: string, { width, height }: Size): void {
  if (height > 1 && (width === height ** 2 || (width === height && Math.round(Math.cbrt(width)) ** 3 === width)))
    return;
  throw wrongValue(
    `The input "${name}" is ${width} x ${height}, which is no colour table. Use a .cube file, a Hald image, or a strip such as 1024 x 32`,
  );
}

/** Gives a value to each parameter that follows from a size, unless `params` has one. */
export function fillSizes<Data>(request: Request<Data>, params: Record<string, unknown>, output: Size): void {
  const { signature, inputs } = request;
  const sizes = signature.inputs.flatMap(({ name }, index): [string, Size][] => {
    const [, , width = 0, height = 0] = inputs[index]?.rect ?? [];
    return width && !signature.isImported(name) ? [[name, { width, height }]] : [];
  });
  for (const [name, size] of sizes) if (isColourTable(signature.info, name)) checkTable(name, size);
  const automatic = Object.entries(sizeParams(signature.info, Object.fromEntries(sizes), output));
  const isOpen = ([name]: [string, unknown]) => !Object.hasOwn(params, name) || params[name] === undefined;
  signature.encode(Object.fromEntries(automatic.filter(isOpen)), request.parameters);
}

function byName(signature: Signature, input: unknown): unknown {
  if (ArrayBuffer.isView(input) || typeof input === 'string')
    throw wrongValue('Expected decoded pixels. For a file or its bytes, use readImage or bend from pixelbend/io');
  if (!isObject(input) || typeof input.width !== 'number') return input;
  const name = signature.mainInput();
  if (name === undefined) throw wrongValue(`${signature.info.name} takes no image`);
  return { [name]: input };
}

/** Checks the arguments of `render`. */
export function frameWhole<Data>(
  framer: Framer<Data>,
  [input, givenParams, givenOptions]: readonly unknown[],
  { fit, fallback }: Placement = {},
): Framed<Data> {
  const { size, ...options } = optionsOf(givenOptions, [...RENDER_OPTIONS, 'size'], 'throw');
  const params = { ...record('params', givenParams) };
  const request = framer.request(byName(framer.signature, input), params, options);
  const [x = 0, y = 0, ...natural] = request.first?.rect ?? [];
  const stated = size === undefined ? natural : pair('size', size, count);
  const [width = 0, height = 0] = stated.length > 0 ? stated : (fallback ?? []);
  fillSizes(request, params, { width, height });

  const place = (rect: Rect): Framed<Data> => {
    if (!fallback) checkPixels('The output', rect[2], rect[3], request.settings.pixels);
    if (options.origin !== undefined) rect.splice(0, 2, ...request.settings.origin);
    return { request, frame: checkRect('the output', rect) };
  };
  if (stated.length > 0 && !fit) return place([x, y, width, height]);
  const [x0 = 0, y0 = 0, x1 = 0, y1 = 0] = framer
    .domain(request)
    .map((bound, i) => (i < 2 ? Math.floor : Math.ceil)(bound / (request.pixelSize[i % 2] as number)));
  if (Number.isFinite(x1 - x0 + y1 - y0) && x1 > x0) {
    if (stated.length === 0) fillSizes(request, params, { width: x1 - x0, height: y1 - y0 });
    return place([x0, y0, x1 - x0, y1 - y0]);
  }
  if (fallback && !fit) return place([0, 0, width, height]);
  const problem = fit
    ? `is ${x1 > x0 ? 'endless' : 'empty'}, so nothing can be fitted to it`
    : 'has no size of its own';
  throw wrongValue(`The output of ${framer.signature.info.name} ${problem}. Give a size instead`);
}
