// What the module of an imported kernel is made with: the Node API's signatures, on WebAssembly.

import { record } from '../core/check.js';
import { fillSizes, frameWhole } from '../core/framing.js';
import { fieldsOf, paste, type Raster, type Rect } from '../core/image.js';
import type { Manifest } from '../core/manifest.js';
import type { Request } from '../core/request.js';
import { sliceUp } from '../core/slices.js';
import { streamOrFailure } from '../core/stream.js';
import type { Image, Output, PixelData } from '../core/types.js';
import { animate, checkAnimation } from '../play/animation.js';
import { type Call, callOf } from './call.js';
import { Engine } from './engine.js';
import { withLayersPacked } from './graph.js';
import { Host } from './host.js';
import { drawElsewhere, WORKERS } from './workers.js';

/** A copy, so that later changes to an input do not reach the render. */
function frozen<T extends Pick<Image, 'data'> | undefined>(image: T): T {
  return image && { ...image, data: structuredClone(image.data) };
}

export function kernelOf(manifest: Manifest, host = new Host(manifest)) {
  const [{ signature }, check] = [host, host.request.bind(host)];

  const now = (request: Request<PixelData>, frame: Rect, window = frame) => {
    request.settings.signal?.throwIfAborted();
    const pictures = host.engine.draw(callOf(request, frame), window, request.settings.timeout);
    host.engine.forget();
    return request.named(pictures);
  };
  let engine: Engine | undefined;
  const spare = () => {
    engine ??= new Engine(manifest);
    return engine;
  };
  const drawLater = (call: Call, window: Rect, signal: AbortSignal, timeout: number) => {
    const deadline = performance.now() + timeout;
    return drawElsewhere({
      manifest,
      call,
      window,
      deadline,
      signal,
      // A job outlives `dispose`, and a page's call may come between two of its windows.
      drawHere: () => spare().draw(call, window, deadline - performance.now()),
    });
  };
  const later = (request: Request<PixelData>, frame: Rect, rows: number, present: (pictures: Raster[]) => Output) => {
    const given = callOf(request, frame);
    const call = { ...given, inputs: given.inputs.map(frozen) };
    const draw = (window: Rect, signal: AbortSignal, timeout: number) =>
      drawLater(call, window, signal, timeout).then(present);
    return sliceUp({ frame, rows, ahead: 2 * WORKERS, draw }, request.settings);
  };
  const frames = (width: unknown, height: unknown, input: unknown, params: unknown, options: unknown) => {
    const animation = checkAnimation(input, params, options);
    let buffers: (Raster | undefined)[] | undefined = signature.hasState ? [] : undefined;
    const freeze = (given: unknown) =>
      Object.fromEntries(
        Object.entries(record('input', withLayersPacked(signature, given, 2 ** 31))).map(([name, image]) => [
          name,
          frozen(fieldsOf(image as Image)),
        ]),
      );
    const draw = async (images: unknown, params: Record<string, unknown>, signal: AbortSignal, timeout: number) => {
      const request = check(typeof input === 'function' ? freeze(images) : images, params, animation.shared);
      const frame = request.frame(width, height);
      fillSizes(request, params, { width: frame[2], height: frame[3] });
      const pictures = await drawLater(callOf(request, frame, buffers), frame, signal, timeout);
      const carried = pictures.splice(signature.outputs.length);
      buffers &&= signature.buffers.map((step) => (typeof step === 'number' ? carried.shift() : undefined));
      return request.named(pictures);
    };
    return animate({ signature, freeze, draw }, animation);
  };

  const whole = async (request: Request<PixelData>, frame: Rect) => {
    const wholes = request.allocate(frame);
    const gather = (pictures: Raster[]) => {
      for (const [index, picture] of pictures.entries()) paste(wholes[index] as Raster, picture);
      return {};
    };
    for await (const _ of later(request, frame, request.sliced(frame[2], frame[3])[1], gather));
    return request.named(wholes);
  };

  return {
    ...signature.infoForCaller(),
    warnings: manifest.warnings,
    createOutput(width: unknown, height: unknown, input?: unknown, params?: unknown, options?: unknown): Output {
      const request = check(input, params, options);
      return now(request, request.frame(width, height));
    },
    createPartialOutput(
      width: unknown,
      height: unknown,
      start: unknown,
      count: unknown,
      input?: unknown,
      params?: unknown,
      options?: unknown,
    ): Output {
      const request = check(input, params, options);
      return now(request, ...request.band(width, height, start, count));
    },
    async createOutputAsync(
      width: unknown,
      height: unknown,
      input?: unknown,
      params?: unknown,
      options?: unknown,
    ): Promise<Output> {
      const request = check(input, params, options);
      return whole(request, request.frame(width, height));
    },
    async render(...args: unknown[]): Promise<Image> {
      const { request, frame } = frameWhole(host, args);
      return Object.values(await whole(request, frame))[0] as Image;
    },
    slices: (width: unknown, height: unknown, input?: unknown, params?: unknown, options?: unknown) =>
      streamOrFailure(() => {
        const request = check(input, params, options);
        return later(request, ...request.sliced(width, height), (pictures) => request.named(pictures));
      }),
    frames: (width: unknown, height: unknown, input?: unknown, params?: unknown, options?: unknown) =>
      streamOrFailure(() => frames(width, height, input, params, options)),
    dispose() {
      host.dispose();
      engine = undefined;
    },
  };
}
