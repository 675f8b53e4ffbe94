import { AsyncResource } from 'node:async_hooks';
import { record } from '../core/check.js';
import { fillSizes } from '../core/framing.js';
import { withSignal } from '../core/signals.js';
import type { Frame, Image } from '../core/types.js';
import { contentsOf, Texture } from '../effects/texture.js';
import { animate, checkAnimation } from '../play/animation.js';
import type { Scheduler } from '../queue/scheduler.js';
import type { JobSettings } from '../queue/task.js';
import { PersistentBuffers } from './buffers.js';
import type { Program } from './program.js';
import { renderLater } from './render.js';

/** `scheduler` is asked again for each frame, since the default pool may be replaced meanwhile. */
export function renderFrames(
  scheduler: () => Scheduler,
  program: Program,
  [width, height, input, params, options]: readonly unknown[],
  job: JobSettings,
): AsyncGenerator<Frame, void, undefined> {
  const animation = checkAnimation(input, params, options);
  const { settings, shared } = animation;
  const { pixels, onProgress } = settings;
  const signals = withSignal(job.signals, settings.signal);
  scheduler().admit({ ...job, signals });

  const [buffers, copies] = [program.signature.hasState ? new PersistentBuffers() : undefined, [] as Texture[]];
  const freeze = (given: unknown) => {
    const images = { ...record('input', program.packed(given, shared)) } as Record<string, Image | Texture | undefined>;
    program.request(images, {}, shared).frame(width, height);
    const copy = (image: Image | Texture | undefined) => {
      if (!image || contentsOf(image)) return image;
      copies.push(Texture.from(image, { limits: { pixels } }));
      return copies.at(-1);
    };
    return Object.fromEntries(Object.entries(images).map(([name, image]) => [name, copy(image)]));
  };
  const draw = (input: unknown, params: Record<string, unknown>, signal: AbortSignal, timeout: number) => {
    const request = program.request(input, params, { ...shared, signal, timeout });
    const frame = request.frame(width, height);
    fillSizes(request, params, { width: frame[2], height: frame[3] });
    const own = { priority: job.priority, after: job.after, isFollowUp: true };
    return renderLater(scheduler(), { program, request, frame, span: frame, buffers }, own);
  };
  const dispose = () => {
    buffers?.clear();
    for (const texture of copies) texture.dispose();
  };
  const reporting = { ...settings, onProgress: onProgress && AsyncResource.bind(onProgress) };
  return animate(
    { signature: program.signature, freeze, draw, dispose },
    { ...animation, settings: reporting },
    signals,
  );
}
