// What the module of an imported kernel is made with: the Node API's signatures, on WebAssembly.

import { record } from '../core/check.js';
import { wrongValue } from '../core/errors.js';
import { animate, checkAnimation } from '../core/frames.js';
import { ARRAYS, checkImage, fieldsOf, type Picture, paste, type Rect } from '../core/image.js';
import type { Manifest } from '../core/manifest.js';
import { checkOptions, Request } from '../core/request.js';
import { Signature } from '../core/signature.js';
import { sliceUp } from '../core/slices.js';
import { streamOrFailure } from '../core/stream.js';
import type { Image, Output, PixelData } from '../core/types.js';
import { type Call, Engine } from './engine.js';
import { fromBase64 } from './machine.js';
import { drawElsewhere, WORKERS } from './workers.js';

/** `buffers` are a shader's, from the frame before. */
function callOf(request: Request<PixelData>, frame: Rect, buffers?: (Picture | undefined)[]): Call {
  const { signature, parameters, pixelSize, pixelType, edge } = request;
  const { channels, iterations, pixels } = request.settings;
  const inputs = [...request.inputs, ...signature.buffers.map((_, index) => buffers?.[index])];
  return {
    parameters,
    inputs,
    keepsState: buffers !== undefined,
    frame,
    pixelSize,
    pixelType,
    channels,
    edge,
    iterations,
    pixels,
  };
}

/** A copy, so that later changes to an input do not reach the render. */
function frozen<T extends Pick<Image, 'data'> | undefined>(image: T): T {
  return image && { ...image, data: structuredClone(image.data) };
}

export function kernelOf(manifest: Manifest) {
  const imports = manifest.imports.map(({ input, data, pixelType, ...size }): [string, Image] => [
    input,
    { ...size, data: new ARRAYS[pixelType](fromBase64(data).buffer) },
  ]);
  const signature = new Signature(manifest.description, new Map(imports));
  let isDisposed = false;
  const check = (input: unknown, params: unknown, options: unknown) => {
    if (isDisposed) throw wrongValue('The kernel has been disposed');
    return new Request(signature, checkImage, input, params, options);
  };
  let engine: Engine | undefined;

  const drawHere = (call: Call, window: Rect, timeout: number) => {
    engine ??= new Engine(manifest);
    return engine.draw(call, window, timeout);
  };
  const now = (request: Request<PixelData>, frame: Rect, window = frame) => {
    request.settings.signal?.throwIfAborted();
    const pictures = drawHere(callOf(request, frame), window, request.settings.timeout);
    engine?.forget();
    return request.named(pictures);
  };
  const drawLater = (call: Call, window: Rect, signal: AbortSignal, timeout: number) => {
    const deadline = performance.now() + timeout;
    return drawElsewhere({
      manifest,
      call,
      window,
      deadline,
      signal,
      drawHere: () => drawHere(call, window, deadline - performance.now()),
    });
  };
  const later = (request: Request<PixelData>, frame: Rect, rows: number, present: (pictures: Picture[]) => Output) => {
    const given = callOf(request, frame);
    const call = { ...given, inputs: given.inputs.map(frozen) };
    const draw = (window: Rect, signal: AbortSignal, timeout: number) =>
      drawLater(call, window, signal, timeout).then(present);
    return sliceUp({ frame, rows, ahead: 2 * WORKERS, draw }, request.settings);
  };
  const frames = (width: unknown, height: unknown, input: unknown, params: unknown, options: unknown) => {
    const shared = { ...record('options', options) };
    let buffers: (Picture | undefined)[] | undefined = signature.hasState ? [] : undefined;
    const freeze = (given: unknown) =>
      Object.fromEntries(
        Object.entries(record('input', given)).map(([name, image]) => [name, frozen(fieldsOf(image as Image))]),
      );
    const draw = async (images: unknown, params: unknown, signal: AbortSignal, timeout: number) => {
      const request = check(typeof input === 'function' ? freeze(images) : images, params, shared);
      const frame = request.frame(width, height);
      const pictures = await drawLater(callOf(request, frame, buffers), frame, signal, timeout);
      const carried = pictures.splice(signature.outputs.length);
      buffers &&= signature.buffers.map((step) => (typeof step === 'number' ? carried.shift() : undefined));
      return request.named(pictures);
    };
    return animate({ signature, freeze, draw }, checkAnimation(input, params, shared), checkOptions(shared));
  };

  return {
    ...signature.info,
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
      const wholes = request.allocate(request.frame(width, height));
      const gather = (pictures: Picture[]) => {
        for (const [index, picture] of pictures.entries()) paste(wholes[index] as Picture, picture);
        return {};
      };
      for await (const _ of later(request, ...request.sliced(width, height), gather));
      return request.named(wholes);
    },
    slices: (width: unknown, height: unknown, input?: unknown, params?: unknown, options?: unknown) =>
      streamOrFailure(() => {
        const request = check(input, params, options);
        return later(request, ...request.sliced(width, height), (pictures) => request.named(pictures));
      }),
    frames: (width: unknown, height: unknown, input?: unknown, params?: unknown, options?: unknown) =>
      streamOrFailure(() => frames(width, height, input, params, options)),
    dispose() {
      [isDisposed, engine] = [true, undefined];
    },
  };
}
