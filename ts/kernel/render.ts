import { AsyncResource } from 'node:async_hooks';
import { type Picture, type Rect, toImage } from '../core/image.js';
import { withSignal } from '../core/signals.js';
import { sliceUp } from '../core/slices.js';
import type { Output, Slice } from '../core/types.js';
import { type Addon, addon, native } from '../native.js';
import { bridge } from '../queue/native-pool.js';
import type { Scheduler } from '../queue/scheduler.js';
import type { Task, Terms } from '../queue/task.js';
import type { PersistentBuffers } from './buffers.js';
import type { NativeRequest, Program, Source } from './program.js';

/** How many slices may be drawn before they are read. */
const SLICES_AHEAD = 3;

/** What to draw: `span` is the wanted part of `frame`. */
export interface Order {
  program: Program;
  request: NativeRequest;
  frame: Rect;
  span: Rect;
  /** For a frame of an animation. They are read at the call, and updated when it has been drawn. */
  buffers?: PersistentBuffers | undefined;
}

export function renderNow({ program, request, frame, span }: Order): Output {
  request.settings.signal?.throwIfAborted();
  const outputs = request.allocate(span);
  native(() => addon.draw(program.arguments(request, frame, span), outputs, request.settings.timeout));
  return request.named(outputs);
}

/** Copies the inputs. */
export function openCall({ program, request, frame, span, buffers }: Order): Addon.Call {
  return native(() => addon.Call.of(bridge(), program.arguments(request, frame, span, buffers)));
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
  order: Order,
  given: Terms,
  allocate: () => Picture<Data>[],
  present: (outputs: Picture<Data>[]) => Result,
): Promise<Result> {
  const { signal, timeout, onProgress } = order.request.settings;
  const terms = { ...given, timeout, signals: withSignal(given.signals, signal) };
  scheduler.admit(terms);
  const [outputs, call] = [allocate(), openCall(order)];
  const task = scheduler.runNative(terms, (queue, id, when) =>
    call.submit(queue, id, when, order.span, outputs, Boolean(onProgress)),
  );
  const dispose = () => call.dispose();
  if (order.buffers) task.promise.then(dispose, dispose);
  else dispose();
  task.finish = () => {
    order.buffers?.update(call);
    return present(outputs);
  };
  if (onProgress) reportProgress(task, AsyncResource.bind(onProgress));
  return task.promise as Promise<Result>;
}

export function renderLater(scheduler: Scheduler, order: Order, terms: Terms): Promise<Output> {
  const { request, span } = order;
  return drawLater(
    scheduler,
    order,
    terms,
    () => request.allocate(span),
    (outputs) => request.named(outputs),
  );
}

/** Gives the first output alone. */
export function renderFirst(scheduler: Scheduler, order: Order, terms: Terms): Promise<Output[string]> {
  const allocate = () => order.request.allocate(order.span);
  return drawLater(scheduler, order, terms, allocate, ([first]) => toImage(first as Picture));
}

/** `scheduler` is asked again for each slice, since the default pool may be replaced meanwhile. */
export function renderSlices(
  scheduler: () => Scheduler,
  order: Order,
  rows: number,
  terms: Terms,
): AsyncGenerator<Slice, void, undefined> {
  const { request, frame } = order;
  const { signal, onProgress } = request.settings;
  const settings = { ...request.settings, onProgress: onProgress && AsyncResource.bind(onProgress) };
  const signals = withSignal(terms.signals, signal);
  scheduler().admit({ ...terms, signals });
  const call = openCall(order);
  let first: Promise<unknown> | undefined;

  const draw = async (window: Rect, signal: AbortSignal, timeout: number) => {
    const outputs = request.allocate(window);
    // The first slice also does the work that all share.
    const own = {
      priority: terms.priority,
      after: first ? [first] : terms.after,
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
