import { count, isObject } from '../core/check.js';
import { wrongValue } from '../core/errors.js';
import { checkImage, paste } from '../core/image.js';
import type { Channels, Image, Output, RenderOptions } from '../index.js';
import { Program } from '../kernel/program.js';
import { renderLater } from '../kernel/render.js';
import { defaultPool } from '../queue/default-pool.js';
import { asInFlash } from './alpha.js';
import { bytesOf, checkLength, type Floats, writeFloats } from './floats.js';
import { argumentsOf, type Shader } from './shader.js';

/** An image, or floats: as many for each pixel as the output has channels. A plain array grows to fit. */
export type ShaderTarget = Image | Floats;

/** The `complete` event. The target is under the name that suits its kind, and the other two are null. */
export interface ShaderEvent extends Event {
  /** An image. */
  bitmapData: Image | null;
  /** A byte buffer. */
  byteArray: Uint8Array | DataView | ArrayBuffer | null;
  /** An array of numbers. */
  vector: Float32Array | Float64Array | number[] | null;
}

/** How to draw for a target, and how to hand the result over. */
interface Delivery {
  size: [number, number];
  options: RenderOptions;
  kind: 'bitmapData' | 'byteArray' | 'vector';
  deliver(result: Image): void;
}

function deliveryTo(target: unknown, width: number, height: number, channels: Channels): Delivery {
  if (isObject(target) && 'data' in target) {
    const whole = checkImage('target', target, Number.POSITIVE_INFINITY);
    const size: Delivery['size'] = [count('width', width || whole.rect[2]), count('height', height || whole.rect[3])];
    if (size[0] > whole.rect[2] || size[1] > whole.rect[3]) throw wrongValue('The job is larger than its target');
    const deliver = (result: Image) =>
      paste({ ...whole, rect: [0, 0, ...size] }, checkImage('result', result, Number.POSITIVE_INFINITY));
    return { size, options: { pixelType: whole.pixelType, channels: whole.channels }, kind: 'bitmapData', deliver };
  }
  const size: Delivery['size'] = [count('width', width), count('height', height)];
  if (!Array.isArray(target)) checkLength('target', target, width * height * channels);
  const deliver = ({ data }: Image) => writeFloats(target as Floats, data as Float32Array);
  return { size, options: { pixelType: 'f32', channels }, kind: bytesOf(target) ? 'byteArray' : 'vector', deliver };
}

/**
 * Flash's `ShaderJob`: runs a shader into a target, with clamped edges. In the background it ends with a `complete`
 * event, or with an `error` event whose `error` says why. With no listener for that, the error is uncaught.
 */
export class ShaderJob extends EventTarget {
  /** Its parameters and inputs are read at `start`. */
  shader: Shader<object> | null;
  /** It is written when the job completes, and never in part. */
  target: ShaderTarget | null;
  /** Pixels in a row. For an image, 0 means all. */
  width: number;
  /** Rows. For an image, 0 means all. */
  height: number;
  #progress = 0;
  #running: AbortController | undefined;
  #hearsErrors = false;

  /** Each argument may also be set later. */
  constructor(shader: Shader<object> | null = null, target: ShaderTarget | null = null, width = 0, height = 0) {
    super();
    this.shader = shader;
    this.target = target;
    this.width = width;
    this.height = height;
  }

  /** From 0 to 1. */
  get progress(): number {
    return this.#progress;
  }

  /** Listens for `complete` or `error`. */
  override addEventListener(
    type: 'complete',
    listener: (event: ShaderEvent) => void,
    options?: Parameters<EventTarget['addEventListener']>[2],
  ): void;
  override addEventListener(
    type: 'error',
    listener: (event: Event & { error: unknown }) => void,
    options?: Parameters<EventTarget['addEventListener']>[2],
  ): void;
  override addEventListener(...args: Parameters<EventTarget['addEventListener']>): void;
  override addEventListener(...args: [string, unknown, unknown?]): void {
    this.#hearsErrors ||= args[0] === 'error';
    super.addEventListener(...(args as Parameters<EventTarget['addEventListener']>));
  }

  /** Starts it on the thread pool, or with `waitForCompletion` runs it here and now, with no event. */
  start(waitForCompletion = false): void {
    const { kernel, input: given, params, floats } = argumentsOf(this.shader);
    const { target } = this;
    // Of several outputs, Flash draws the last.
    const {
      size,
      options: stored,
      kind,
      deliver,
    } = deliveryTo(target, this.width, this.height, Object.values(kernel.outputImages).at(-1)?.channels ?? 4);
    const { input, options, finish } = asInFlash(
      kernel,
      given,
      floats,
      { ...stored, edge: 'clamp' },
      kind === 'bitmapData',
    );
    const complete = (output: Output) => {
      deliver(finish(Object.values(output).at(-1) as Image));
      this.#progress = 1;
    };
    this.cancel();
    this.#progress = 0;
    if (waitForCompletion) {
      complete(kernel.createOutput(...size, input, params, options));
      return;
    }

    this.#running = new AbortController();
    const { signal } = this.#running;
    const onProgress = (fraction: number) => {
      if (fraction < 1) this.#progress = fraction;
    };
    // Bad arguments throw here, as they do in Flash.
    const program = Program.of(kernel);
    const request = program.request(input, params, { ...options, signal, onProgress });
    const frame = request.frame(...size);
    (async () => renderLater(defaultPool(), { program, request, frame, span: frame }, { priority: 0 }))()
      .then((output) => {
        signal.throwIfAborted();
        complete(output);
        this.dispatchEvent(
          Object.assign(new Event('complete'), { bitmapData: null, byteArray: null, vector: null, [kind]: target }),
        );
      })
      .catch((error) => {
        if (signal.aborted) return;
        if (!this.#hearsErrors) throw error;
        this.dispatchEvent(Object.assign(new Event('error'), { error }));
      });
  }

  /** Stops it. The target stays as it was, and no event follows. */
  cancel(): void {
    this.#running?.abort();
  }
}
