import { AsyncResource } from 'node:async_hooks';
import { type Raster, type Rect, toImage } from '../core/image.js';
import { withSignal } from '../core/signals.js';
import { sliceUp } from '../core/slices.js';
import type { Output, Slice } from '../core/types.js';
import { type Addon, addon, drawNow } from '../native.js';
import type { Scheduler } from '../queue/scheduler.js';
import type { JobSettings, Task } from '../queue/task.js';
import type { PersistentBuffers } from './buffers.js';
import type { NativeRequest, Program, Source } from './program.js';
import { uncleared } from './uncleared.js';

/** How many slices may be drawn before they are read. */
const SLICES_AHEAD = 3;

/** What to draw: `span` is the wanted part of `frame`. */
export interface RenderCall {
  program: Program;
  request: NativeRequest;
  frame: Rect;
  span: Rect;
  /** For a frame of an animation. They are read at the call, and updated when it has been drawn. */
  buffers?: PersistentBuffers | undefined;
}

export function renderNow({ program, request, frame, span }: RenderCall): Output {
  request.settings.signal?.throwIfAborted();
  const outputs = request.allocate(span, uncleared);
  drawNow(() => addon.draw(program.arguments(request, frame, span), outputs, request.settings.timeout));
  return request.named(outputs);
}

/** Copies the inputs. */
export function openCall(scheduler: Scheduler, { program, request, frame, span, buffers }: RenderCall): Addon.Call {
  return scheduler.nativePool().openCall(program.arguments(request, frame, span, buffers));
}

/** Reports only fractions that rise, and always the last. A callback that throws fails the job. */
function reportProgress(task: Task, onProgress: (fraction: number) => void): void {
  const { finish } = task;
  let reported = 0;
  task.onProgress = (fraction) => {
    if (fraction <= reported || fraction >= 1 || task.failure) return;
    reported = fraction;
    try {
      onProgress(fraction);
    } catch (error) {
      task.abort(error);
    }
  };
  task.finish = (value) => {
    onProgress(1);
    return finish?.(value);
  };
}

/** A job that draws into the pictures that `allocate` gives, and resolves with what `present` makes of them. */
export function drawLater<Data extends Source, Result>(
  scheduler: Scheduler,
  renderCall: RenderCall,
  given: JobSettings,
  allocate: () => Raster<Data>[],
  present: (outputs: Raster<Data>[]) => Result,
): Promise<Result> {
  const { signal, timeout, onProgress } = renderCall.request.settings;
  const job = { ...given, timeout, signals: withSignal(given.signals, signal) };
  scheduler.admit(job);
  const [outputs, call] = [allocate(), openCall(scheduler, renderCall)];
  const task = scheduler.runNative(job, (queue, id, when) =>
    call.submit(queue, id, when, renderCall.span, outputs, Boolean(onProgress)),
  );
  const dispose = () => call.dispose();
  if (renderCall.buffers) task.promise.then(dispose, dispose);
  else dispose();
  task.finish = () => {
    renderCall.buffers?.update(call);
    return present(outputs);
  };
  if (onProgress) reportProgress(task, AsyncResource.bind(onProgress));
  return task.promise as Promise<Result>;
}

export function renderLater(scheduler: Scheduler, renderCall: RenderCall, job: JobSettings): Promise<Output> {
  const { request, span } = renderCall;
  return drawLater(
    scheduler,
    renderCall,
    job,
    () => request.allocate(span, uncleared),
    (outputs) => request.named(outputs),
  );
}

/** Gives the first output alone. */
export function renderFirst(scheduler: Scheduler, renderCall: RenderCall, job: JobSettings): Promise<Output[string]> {
  const allocate = () => renderCall.request.allocate(renderCall.span, uncleared);
  return drawLater(scheduler, renderCall, job, allocate, ([first]) => toImage(first as Raster));
}

/** `scheduler` is asked again for each slice, since the default pool may be replaced meanwhile. */
export function renderSlices(
  scheduler: () => Scheduler,
  renderCall: RenderCall,
  rows: number,
  job: JobSettings,
): AsyncGenerator<Slice, void, undefined> {
  const { request, frame } = renderCall;
  const { signal, onProgress } = request.settings;
  const settings = { ...request.settings, onProgress: onProgress && AsyncResource.bind(onProgress) };
  const signals = withSignal(job.signals, signal);
  scheduler().admit({ ...job, signals });
  const call = openCall(scheduler(), renderCall);
  let first: Promise<unknown> | undefined;

  const draw = async (window: Rect, signal: AbortSignal, timeout: number) => {
    const outputs = request.allocate(window, uncleared);
    // The first slice also does the work that all share.
    const own = {
      priority: job.priority,
      after: first ? [first] : job.after,
      signals: [signal],
      timeout,
      isFollowUp: true,
    };
    const { promise } = scheduler().runNative(own, (queue, id, when) =>
      call.submit(queue, id, when, window, outputs, false),
    );
    first ??= promise;
    await promise;
    return request.named(outputs);
  };
  return sliceUp({ frame, rows, ahead: SLICES_AHEAD, draw, dispose: () => call.dispose() }, settings, signals);
}
