// Drafts on the GPU.

import { callOf } from '../../browser/call.js';
import { Device, Unsupported } from '../../browser/gpu/device.js';
import { Passes } from '../../browser/gpu/passes.js';
import { framerOf } from '../../browser/gpu/sources.js';
import type { Host } from '../../browser/host.js';
import { DEFAULT_SIZE, frameWhole } from '../../core/framing.js';
import { timeParams } from '../../core/hints.js';
import type { Manifest } from '../../core/manifest.js';
import type { Image } from '../../core/types.js';
import type { Scene } from '../protocol.js';
import { toImageData } from './stage.js';

/** Milliseconds for the part that runs on this thread: dependents and regions. */
const TIMEOUT = 1000;

const bitmaps = new WeakMap<Image, Promise<ImageBitmap>>();

/** The browser can keep a bitmap on the GPU, where an array would be sent for every frame. */
function bitmapOf(image: Image): Promise<ImageBitmap> {
  const bitmap = bitmaps.get(image) ?? createImageBitmap(toImageData(image), { premultiplyAlpha: 'none' });
  bitmaps.set(image, bitmap);
  return bitmap;
}

/** A GPU in software is slower than our own server, and holds up the whole page. */
export function hasRealGpu(): boolean {
  const gl = new OffscreenCanvas(1, 1).getContext('webgl2', { failIfMajorPerformanceCaveat: true });
  const name = gl?.getParameter(gl.getExtension('WEBGL_debug_renderer_info')?.UNMASKED_RENDERER_WEBGL ?? gl.RENDERER);
  gl?.getExtension('WEBGL_lose_context')?.loseContext();
  return Boolean(gl) && !/swiftshader|llvmpipe|software|basic render/i.test(name);
}

export class GpuDrafts {
  readonly #manifest: Manifest;
  readonly #host: Host;
  #passes: Passes | undefined;
  /** The frame that the persistent buffers are from. */
  #index: number | undefined;

  constructor(manifest: Manifest, host: Host) {
    this.#manifest = manifest;
    this.#host = host;
  }

  /** Gives nothing where the GPU cannot draw it, or has not drawn the frame that it builds on. */
  async draw({ params, edge, playhead }: Scene, images: Record<string, Image>): Promise<OffscreenCanvas | undefined> {
    const inputs = await Promise.all(
      Object.entries(images).map(async ([name, image]) => [name, await bitmapOf(image)]),
    );
    const [device, { signature }, index] = [Device.get(), this.#host, playhead?.index ?? 0];
    if (!device || !this.#manifest.modules[signature.alpha]?.passes) return undefined;
    if (this.#passes?.device !== device) [this.#passes, this.#index] = [new Passes(device, this.#manifest), undefined];
    if (signature.hasState && index > 0 && this.#index !== index - 1) return undefined;
    const timing = playhead && timeParams(signature.info, index, playhead.fps, playhead.count);
    const args = [Object.fromEntries(inputs), { ...timing, ...params }, { edge, timeout: TIMEOUT }];
    const { request, frame } = frameWhole(framerOf(this.#host), args, { fallback: DEFAULT_SIZE });
    try {
      this.#passes.draw(callOf(request, frame), TIMEOUT, index > 0);
    } catch (error) {
      if (error instanceof Unsupported || device.isLost) return undefined;
      throw error;
    }
    this.#index = index;
    return device.canvas;
  }

  dispose(): void {
    this.#passes?.dispose();
    this.#passes = undefined;
  }
}
