// One effect of a chain, as a render sees it: what it was last drawn from, and what is out of date.

import type { Raster, Rect } from '../core/image.js';
import { withSignal } from '../core/signals.js';
import type { NativeRequest, Program } from '../kernel/program.js';
import { openCall } from '../kernel/render.js';
import type { Addon } from '../native.js';
import { defaultPool } from '../queue/default-pool.js';
import type { Contents } from './texture.js';

export const NOWHERE: Rect = [0, 0, 0, 0];

export function isEmpty(rect: Rect): boolean {
  return rect[2] === 0 || rect[3] === 0;
}

export function union(a: Rect, b: Rect): Rect {
  if (isEmpty(a) || isEmpty(b)) return isEmpty(a) ? b : a;
  const [x, y] = [Math.min(a[0], b[0]), Math.min(a[1], b[1])];
  return [x, y, Math.max(a[0] + a[2], b[0] + b[2]) - x, Math.max(a[1] + a[3], b[1] + b[3]) - y];
}

/** A texture or an offscreen result, at one moment. */
export interface Snapshot {
  of: Contents;
  version: number;
  patches: readonly Rect[];
  picture: Raster<Addon.Texture>;
}

/** What has changed in a source between an earlier snapshot and this one. Nothing if they cannot be compared. */
function changesSince(before: Pick<Snapshot, 'of' | 'version'> | undefined, now: Snapshot): Rect | undefined {
  const missed = now.version - (before?.version ?? 0);
  if (before?.of !== now.of || missed > now.patches.length) return undefined;
  return now.patches.slice(now.patches.length - missed).reduce(union, NOWHERE);
}

export class Stage {
  readonly program: Program;
  /** Its result in floats, one for each output of the kernel. The last stage of a chain has none. */
  offscreens: Contents[] = [];
  /** The part of its result that is out of date. It is cleared only when a draw has succeeded. */
  stale = NOWHERE;
  #recipe = '';
  #sources: (Pick<Snapshot, 'of' | 'version'> | undefined)[] = [];

  constructor(program: Program) {
    this.program = program;
  }

  /** Adds to {@link stale} all that differs from the last time. `target` names what it draws into. */
  async update(request: NativeRequest, sources: (Snapshot | undefined)[], frame: Rect, target: string): Promise<void> {
    // What was drawn under other limits may not pass these.
    const { pixels, iterations } = request.settings;
    const parameters = Buffer.from(request.parameters.buffer).toString('base64');
    const recipe = [target, request.edge, request.alpha, pixels, iterations, parameters].join(' ');
    const changes = sources.map((source, index) => (source ? changesSince(this.#sources[index], source) : NOWHERE));
    if (recipe !== this.#recipe || changes.includes(undefined)) {
      this.stale = frame;
    } else {
      for (const [input, patch = NOWHERE] of changes.entries()) {
        if (!isEmpty(patch)) this.stale = union(this.stale, await this.#affected(request, frame, input, patch));
      }
    }
    this.#recipe = recipe;
    this.#sources = sources.map((source) => source && { of: source.of, version: source.version });
  }

  /** Following a patch through the code can take as long as drawing does, so it is a job too. */
  async #affected(request: NativeRequest, frame: Rect, input: number, patch: Rect): Promise<Rect> {
    const call = openCall(defaultPool(), { program: this.program, request, frame, span: frame });
    const job = { priority: 0, signals: withSignal(undefined, request.settings.signal) };
    const { promise } = defaultPool().runNative(job, (queue, id) => call.submitAffected(queue, id, patch, input));
    call.dispose();
    return JSON.parse((await promise) as string);
  }

  /** Frees the offscreens, and forgets what it has drawn. */
  reset(): void {
    for (const { picture } of this.offscreens.splice(0)) picture.data.dispose();
    this.#recipe = '';
  }
}
