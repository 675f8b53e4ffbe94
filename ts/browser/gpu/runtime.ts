// The runtime of a kernel that is imported with `?gpu`. It adds `draw`.

import { optionsOf, record } from '../../core/check.js';
import { wrongType, wrongValue } from '../../core/errors.js';
import { frameWhole } from '../../core/framing.js';
import { timeParams, withDefaults } from '../../core/hints.js';
import { checkPixels, type Raster } from '../../core/image.js';
import type { Manifest } from '../../core/manifest.js';
import { type Call, callOf } from '../call.js';
import { Host } from '../host.js';
import { kernelOf as plainKernelOf } from '../runtime.js';
import { Device, Unsupported } from './device.js';
import { Passes } from './passes.js';
import { decoded, framerOf, isElement, type Pixels } from './sources.js';

type Canvas = HTMLCanvasElement | OffscreenCanvas;

/** What the draws on one canvas have in common. */
interface Series {
  /** Of the last draw. */
  time: number | undefined;
  index: number;
  passes?: Passes;
  /** A shader's buffers, while WebAssembly draws it. */
  buffers?: (Raster | undefined)[];
}

const OPTIONS = ['edge', 'alpha', 'size', 'origin', 'timeout', 'limits', 'time', 'gpu'];
const USUAL_FPS = 60;

export function kernelOf(manifest: Manifest) {
  const host = new Host(manifest);
  const [kernel, { signature }, allSeries] = [plainKernelOf(manifest, host), host, new WeakMap<Canvas, Series>()];
  const [framer, allPasses] = [framerOf(host), [] as WeakRef<Passes>[]];

  function onGpu(call: Call<Pixels>, timeout: number, series: Series): OffscreenCanvas | undefined {
    const device = Device.get();
    if (!device || !manifest.modules[call.alpha]) return undefined;
    if (series.passes?.device !== device) {
      series.passes = new Passes(device, manifest);
      allPasses.push(new WeakRef(series.passes));
    }
    try {
      series.passes.draw(call, timeout, series.index > 0);
    } catch (error) {
      if (error instanceof Unsupported || device.isLost) return undefined;
      throw error;
    }
    return device.isLost ? undefined : device.canvas;
  }

  function onProcessor(call: Call<Pixels>, timeout: number, series: Series): ImageData {
    const own = call.inputs.slice(0, signature.inputs.length).map((picture) => picture && decoded(picture));
    const carried = signature.buffers.map((_, index) => (series.index > 0 ? series.buffers?.[index] : undefined));
    const pictures = host.engine.draw(
      { ...call, inputs: [...own, ...carried], keepsState: signature.hasState },
      call.frame,
      timeout,
    );
    const state = pictures.splice(signature.outputs.length);
    host.engine.forget();
    series.buffers = signature.buffers.map((step) => (typeof step === 'number' ? state.shift() : undefined));
    return new ImageData(pictures[0]?.data as Uint8ClampedArray<ArrayBuffer>, call.frame[2], call.frame[3]);
  }

  function draw(canvas: Canvas, input?: unknown, params?: unknown, options?: unknown): 'gpu' | 'wasm' {
    if (typeof canvas?.getContext !== 'function') throw wrongType('canvas', 'a canvas', canvas);
    const context = canvas.getContext('2d') as CanvasRenderingContext2D | null;
    if (!context) throw wrongValue('The canvas has a context already, and not a 2D one');
    const { time, gpu = true, ...rest } = optionsOf(options, OPTIONS, 'throw');
    if (time !== undefined && typeof time !== 'number') throw wrongType('time', 'a number', time);

    const series = allSeries.get(canvas) ?? { time: undefined, index: 0 };
    const elapsed = (time ?? Number.NaN) - (series.time ?? Number.NaN);
    allSeries.set(canvas, Object.assign(series, { time, index: elapsed > 0 ? series.index + 1 : 0 }));
    const fps = elapsed > 0 ? 1 / elapsed : USUAL_FPS;
    const timed =
      time === undefined ? {} : timeParams(signature.info, series.index, fps, Number.POSITIVE_INFINITY, time);

    const named = isElement(input) ? { [signature.mainInput() ?? 'input']: input } : input;
    const args = [named, withDefaults<unknown>(timed, record('params', params)), { ...rest, pixelType: 'u8' }];
    const { request, frame } = frameWhole(framer, args, { fallback: [canvas.width, canvas.height] });
    const [call, [, , width, height], { timeout, pixels }] = [callOf(request, frame), frame, request.settings];
    checkPixels('The output', width, height, pixels);
    const drawn = (gpu ? onGpu(call, timeout, series) : undefined) ?? onProcessor(call, timeout, series);
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    if (drawn instanceof ImageData) {
      context.putImageData(drawn, 0, 0);
      return 'wasm';
    }
    context.save();
    context.resetTransform();
    context.globalCompositeOperation = 'copy';
    context.drawImage(drawn, 0, 0);
    context.restore();
    return 'gpu';
  }

  function dispose(): void {
    kernel.dispose();
    for (const passes of allPasses) passes.deref()?.dispose();
    allPasses.length = 0;
  }

  return { ...kernel, draw, dispose };
}
