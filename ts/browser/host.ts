import { overLimit, wrongValue } from '../core/errors.js';
import type { Framer } from '../core/framing.js';
import { ARRAYS, checkImage } from '../core/image.js';
import type { Manifest } from '../core/manifest.js';
import { type InputCheck, needsOtherCode, Request } from '../core/request.js';
import { Signature } from '../core/signature.js';
import type { Image, PixelData } from '../core/types.js';
import { callOf } from './call.js';
import { Engine } from './engine.js';
import { withLayersPacked } from './graph.js';

/** Checks the calls of one kernel, and runs them on this thread. */
export class Host implements Framer<PixelData> {
  readonly signature: Signature;
  readonly #manifest: Manifest;
  #engine: Engine | undefined;

  constructor(manifest: Manifest) {
    const imports = manifest.imports.map(({ input, data, pixelType, ...size }): [string, Image] => [
      input,
      { ...size, data: new ARRAYS[pixelType](Uint8Array.from(atob(data), (byte) => byte.charCodeAt(0)).buffer) },
    ]);
    this.signature = new Signature(manifest.description, new Map(imports));
    this.#manifest = manifest;
    this.#engine = new Engine(manifest);
  }

  get engine(): Engine {
    if (!this.#engine) throw wrongValue('The kernel has been disposed');
    return this.#engine;
  }

  request(input: unknown, params: unknown, options: unknown): Request<PixelData> {
    const request = this.requestOf(checkImage, input, params, options);
    if (!this.#manifest.modules[request.alpha])
      throw overLimit('instructions', `The kernel is too large for WebAssembly with ${request.alpha} alpha`);
    return request;
  }

  /** For inputs of any kind. */
  requestOf<Data>(checkInput: InputCheck<Data>, input: unknown, params: unknown, options: unknown): Request<Data> {
    const { signature } = this;
    const request =
      this.engine && new Request(signature, checkInput, withLayersPacked(signature, input, 2 ** 31), params, options);
    if (needsOtherCode(signature, request.settings))
      throw wrongValue('A browser has no compiler, so this sampling must be declared in the kernel');
    return request;
  }

  domain(request: Request<PixelData>): number[] {
    return this.engine.domain(callOf(request, [0, 0, 0, 0]), request.settings.timeout);
  }

  dispose(): void {
    this.#engine = undefined;
  }
}
