import { isObject } from '../core/check.js';
import { frameWhole } from '../core/framing.js';
import { streamOrFailure } from '../core/stream.js';
import type { Diagnostic } from '../core/types.js';
import { defaultPool } from '../queue/default-pool.js';
import { defineOperation, type Operation } from '../queue/operation.js';
import type { Scheduler } from '../queue/scheduler.js';
import type { JobSettings } from '../queue/task.js';
import { renderFrames } from './frames.js';
import { createInstance } from './instance.js';
import type { Program } from './program.js';
import { regionsOf } from './regions.js';
import { type RenderCall, renderFirst, renderLater, renderNow, renderSlices } from './render.js';
import type { Kernel } from './types.js';

type Args = readonly unknown[];

const USUAL_SETTINGS = { priority: 0 };

/** Job options may share the object of the render options, which come at `position`, or follow it. */
function optionsAt(position: number): Operation['split'] {
  // The render reads a shared object's signal itself.
  const ofJob = ({ after, priority }: Record<string, unknown>) => ({ after, priority });
  return (args) => [args, args[position + 1] ?? (isObject(args[position]) ? ofJob(args[position]) : undefined)];
}

/** An async function would do this too, but its promise would not be the job itself. */
function jobOrFailure<T>(start: () => Promise<T>): Promise<T> {
  try {
    return start();
  } catch (error) {
    return Promise.reject(error);
  }
}

/** The public face of a program. */
export function kernelOf(program: Program, warnings: Diagnostic[]): Kernel {
  const whole = ([width, height, input, params, options]: Args): RenderCall => {
    const request = program.request(input, params, options);
    const frame = request.frame(width, height);
    return { program, request, frame, span: frame };
  };
  const partial = ([width, height, start, count, input, params, options]: Args): RenderCall => {
    const request = program.request(input, params, options);
    const [frame, span] = request.band(width, height, start, count);
    return { program, request, frame, span };
  };
  const sliced = ([width, height, input, params, options]: Args): [RenderCall, rows: number] => {
    const request = program.request(input, params, options);
    const [frame, rows] = request.sliced(width, height);
    return [{ program, request, frame, span: frame }, rows];
  };
  const job = (renderCall: (args: Args) => RenderCall, optionsPosition: number): Operation => ({
    isStream: false,
    split: optionsAt(optionsPosition),
    start: (scheduler, args, job) => renderLater(scheduler, renderCall(args), job),
  });
  const picture = (scheduler: Scheduler, args: Args, job: JobSettings) => {
    const { request, frame } = frameWhole(program, args);
    return renderFirst(scheduler, { program, request, frame, span: frame }, job);
  };
  const dispose = () => program.dispose();

  return program.backs({
    ...program.signature.infoForCaller(),
    warnings,
    render: defineOperation((...args: Args) => jobOrFailure(() => picture(defaultPool(), args, USUAL_SETTINGS)), {
      isStream: false,
      split: optionsAt(2),
      start: picture,
    }),
    createOutput: defineOperation((...args: Args) => renderNow(whole(args)), job(whole, 4)),
    createPartialOutput: defineOperation((...args: Args) => renderNow(partial(args)), job(partial, 6)),
    createOutputAsync: defineOperation(
      (...args: Args) => jobOrFailure(() => renderLater(defaultPool(), whole(args), USUAL_SETTINGS)),
      job(whole, 4),
    ),
    slices: defineOperation(
      (...args: Args) => streamOrFailure(() => renderSlices(defaultPool, ...sliced(args), USUAL_SETTINGS)),
      {
        isStream: true,
        split: optionsAt(4),
        start: (scheduler, args, job) => renderSlices(() => scheduler, ...sliced(args), job),
      },
    ),
    frames: defineOperation(
      (...args: Args) => streamOrFailure(() => renderFrames(defaultPool, program, args, USUAL_SETTINGS)),
      {
        isStream: true,
        split: optionsAt(4),
        start: (scheduler, args, job) => renderFrames(() => scheduler, program, args, job),
      },
    ),
    create: (input, output, params, options) => createInstance(program, input, output, params, options),
    regions: (input, params, options) => regionsOf(program, program.request(input, params, options)),
    dispose,
    [Symbol.dispose]: dispose,
  } as Kernel);
}
