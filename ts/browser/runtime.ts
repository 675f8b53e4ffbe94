// What the module of an imported kernel is made with: the Node API's signatures, on WebAssembly.

import { checkImage, type Picture, paste, type Rect } from '../core/image.js';
import type { Manifest } from '../core/manifest.js';
import { Request } from '../core/request.js';
import { Signature } from '../core/signature.js';
import { sliceUp } from '../core/slices.js';
import { streamOrFailure } from '../core/stream.js';
import type { Output, PixelData } from '../core/types.js';
import { type Call, Engine } from './engine.js';
import { drawElsewhere, WORKERS } from './workers.js';

function callOf({ parameters, inputs, pixelSize, pixelType, settings }: Request<PixelData>, frame: Rect): Call {
  const { channels, edge, iterations, pixels } = settings;
  return { parameters, inputs, frame, pixelSize, pixelType, channels, edge, iterations, pixels };
}

export function kernelOf(manifest: Manifest) {
  const signature = new Signature(manifest.description);
  const check = (input: unknown, params: unknown, options: unknown) =>
    new Request(signature, checkImage, input, params, options);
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
  const later = (request: Request<PixelData>, frame: Rect, rows: number, present: (pictures: Picture[]) => Output) => {
    // Copies, so that later changes to the inputs do not reach the render.
    const inputs = request.inputs.map((picture) => picture && { ...picture, data: structuredClone(picture.data) });
    const call = { ...callOf(request, frame), inputs };
    const draw = (window: Rect, signal: AbortSignal, timeout: number) => {
      const deadline = performance.now() + timeout;
      return drawElsewhere({
        manifest,
        call,
        window,
        deadline,
        signal,
        drawHere: () => drawHere(call, window, deadline - performance.now()),
      }).then(present);
    };
    return sliceUp({ frame, rows, ahead: 2 * WORKERS, draw }, request.settings);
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
  };
}
