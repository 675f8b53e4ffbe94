import { integer, isObject, pair, record } from '../core/check.js';
import { wrongValue } from '../core/errors.js';
import { checkImage, checkRect, fieldsOf, type Raster, type Rect } from '../core/image.js';
import { rowsOf } from '../core/request.js';
import { countdown } from '../core/signals.js';
import { type Addon, addon, drawNow } from '../native.js';
import type { NativeRequest, Program } from './program.js';
import type { KernelInstance } from './types.js';

/** The outputs, placed. An image that does not say where it lies takes the `origin` option. */
function checkOutputs(request: NativeRequest, output: unknown): [Raster, ...Raster[]] {
  const { origin, pixels } = request.settings;
  const pictures = request.signature.arrange('output', output, (name, given) => {
    const image = fieldsOf(given);
    const picture = checkImage(name, image, pixels);
    if (isObject(image) && image.x === undefined && image.y === undefined) {
      picture.rect = checkRect(name, [...origin, picture.rect[2], picture.rect[3]]);
    }
    if (isObject(image) && image.pixelSize !== undefined) request.pixelSize = picture.pixelSize;
    return picture;
  }) as [Raster, ...Raster[]];
  if (pictures.some(({ rect }) => String(rect) !== String(pictures[0].rect)))
    throw wrongValue('All output images must have the same size and place');
  return pictures;
}

function areSame(a: ArrayLike<number>, b: ArrayLike<number>): boolean {
  for (let i = 0; i < a.length; i++) if (!Object.is(a[i], b[i])) return false;
  return true;
}

export function createInstance(
  program: Program,
  input: unknown,
  output: unknown,
  params: unknown,
  options: unknown,
): KernelInstance {
  const given = Object.entries(record('params', params)).filter(
    ([name, value]) => value !== undefined || !Object.hasOwn(program.signature.info.parameters, name),
  );
  const request = program.request(input, Object.fromEntries(given), options);
  const outputs = checkOutputs(request, output);
  const frame = outputs[0].rect;
  const [left, top, width, height] = frame;
  const { timeout, signal } = request.settings;
  const [unset, parameters] = [program.signature.encode({}), request.parameters.slice()];
  let binding: Addon.Binding | undefined;
  let drawn: { window: Rect; data: Addon.Raster['data'][] } | undefined;

  const bind = (isForced: boolean) => {
    signal?.throwIfAborted();
    parameters.set(unset);
    program.signature.encode(instance.params, parameters);
    if (isForced || !areSame(parameters, request.parameters)) {
      request.parameters.set(parameters);
      [binding, drawn] = [undefined, undefined];
    }
    binding ??= program.bind(request, frame);
    return binding;
  };

  const draw = (window: Rect) => {
    const [timeLeft, bound] = [countdown(timeout), bind(false)];
    // Planning takes longer than a small picture does.
    if (
      drawn &&
      areSame(window, drawn.window) &&
      drawNow(() => bound.redraw(program.handle, drawn?.data ?? [], timeLeft()))
    )
      return;
    const args = program.arguments(request, frame, window);
    drawn = undefined;
    drawNow(() => addon.draw(args, outputs, timeLeft(), bound));
    drawn = { window, data: [...args.inputs, ...outputs].map(({ data }) => data) };
  };

  const defaults = Object.entries(program.signature.info.parameters).map(([name, { defaultValue }]) => [
    name,
    structuredClone(defaultValue),
  ]);
  const instance: KernelInstance = {
    params: Object.fromEntries([...defaults, ...given]),
    outputCoord: [left, top],
    evaluateDependents: () => void bind(true),
    evaluatePixel() {
      const inside = (name: string, value: unknown) =>
        name.endsWith('[0]')
          ? integer(name, value, left, left + width - 1)
          : integer(name, value, top, top + height - 1);
      draw([...pair('outputCoord', instance.outputCoord, inside), 1, 1]);
    },
    evaluateRows: (start = 0, count = undefined) => draw(rowsOf(frame, start, count, 0)),
  };
  return instance;
}
