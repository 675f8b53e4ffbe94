// Keeps the stage up to date: with quick drafts while anything moves, and with the exact pixels once it rests.

import { messageOf } from '../../core/errors.js';
import type { Size } from '../../core/hints.js';
import type { Image } from '../../core/types.js';
import type { Scene } from '../protocol.js';
import { server } from './client.js';
import { byId, sleep } from './dom.js';
import type { GpuDrafts } from './gpu.js';
import type { Stage } from './stage.js';

/** In milliseconds: what a draft should take, when it gives way to a newer one, and the calm before the exact picture. */
const [BUDGET, PATIENCE, REST] = [50, 400, 150];
/** The first draft has about so many pixels. */
const FIRST_PIXELS = 1e6;
/** No draft has fewer pixels along its longer side. */
const SMALLEST_SIDE = 160;
/** The GPU is given up after so many drafts in a row that took twice the budget. The first has to compile. */
const MOST_SLOW_DRAFTS = 3;
/** Persistent buffers are played again when the size changes, so it is settled within so many frames. */
const SETTLING_FRAMES = 10;

export interface Subject {
  scene: Scene;
  images: Record<string, Image>;
  size: Size;
  /** Whether persistent buffers are being played, and hold what the mouse and the sliders have done so far. */
  isLive: boolean;
  gpu: GpuDrafts | undefined;
}

export class Preview {
  readonly #stage: Stage;
  #wanted: Subject | undefined;
  #running: { stop: AbortController; patientUntil: number; isDraft: boolean } | undefined;
  #isBusy = false;
  #reduction: number | undefined;
  #slowDrafts = 0;

  constructor(stage: Stage) {
    this.#stage = stage;
  }

  /** Whether all that has been asked for is on the stage, at least as a draft. */
  get isReady(): boolean {
    return !this.#wanted && !this.#running?.isDraft;
  }

  /** For another kernel or picture. */
  forgetCosts(): void {
    [this.#reduction, this.#slowDrafts] = [undefined, 0];
  }

  show(subject: Subject): void {
    const running = this.#running;
    this.#wanted = subject;
    if (running) setTimeout(() => running.stop.abort(), running.patientUntil - performance.now());
    if (!this.#isBusy) this.#catchUp();
  }

  async #catchUp(): Promise<void> {
    this.#setBusy(true);
    for (let subject = this.#wanted; subject; subject = this.#wanted) {
      this.#wanted = undefined;
      const isExact = await this.#attempt(true, (signal) => this.#draft(subject, signal));
      if (isExact || subject.isLive || this.#wanted) continue;
      await this.#attempt(false, async (signal) => {
        await Promise.race([sleep(REST), new Promise((resolve) => signal.addEventListener('abort', resolve))]);
        return this.#fetch(subject, 1, signal);
      });
    }
    this.#setBusy(false);
  }

  #setBusy(isBusy: boolean): void {
    this.#isBusy = isBusy;
    byId('stage').ariaBusy = String(isBusy);
  }

  /** Tells whether nothing is left to improve, which is also so after an error. */
  async #attempt(isDraft: boolean, draw: (signal: AbortSignal) => Promise<boolean>): Promise<boolean> {
    const stop = new AbortController();
    this.#running = { stop, patientUntil: isDraft ? performance.now() + PATIENCE : 0, isDraft };
    try {
      return await draw(stop.signal);
    } catch (error) {
      if (!stop.signal.aborted) this.#stage.report(messageOf(error), true);
      return true;
    } finally {
      this.#running = undefined;
    }
  }

  async #draft(subject: Subject, signal: AbortSignal): Promise<boolean> {
    const [{ scene, images, size, isLive, gpu }, since] = [subject, performance.now()];
    const canvas = this.#slowDrafts < MOST_SLOW_DRAFTS && (await gpu?.draw(scene, images));
    if (canvas) {
      this.#stage.show(canvas);
      this.#stage.report(`${size.width} × ${size.height}, draft on the GPU`);
      // The GPU works on after the call, and the browser holds the next frame back until it is done.
      await new Promise(requestAnimationFrame);
      this.#slowDrafts = performance.now() - since > 2 * BUDGET ? this.#slowDrafts + 1 : 0;
      return false;
    }
    const most = Math.max(1, Math.floor(Math.max(size.width, size.height) / SMALLEST_SIDE));
    const reduction = Math.min(
      most,
      this.#reduction ?? Math.ceil(Math.sqrt((size.width * size.height) / FIRST_PIXELS)),
    );
    try {
      return await this.#fetch(subject, reduction, signal);
    } finally {
      const isSettled = isLive && (scene.playhead?.index ?? 0) > SETTLING_FRAMES;
      this.#reduction = isSettled ? reduction : adapted(reduction, performance.now() - since);
    }
  }

  async #fetch({ scene, size }: Subject, reduction: number, signal: AbortSignal): Promise<boolean> {
    const since = performance.now();
    this.#stage.show(await server.preview(scene, reduction, signal));
    const draft = reduction > 1 ? `, draft at 1/${reduction},` : '';
    this.#stage.report(`${size.width} × ${size.height}${draft} in ${Math.ceil(performance.now() - since)} ms`);
    return reduction === 1;
  }
}

/** The reduction that would meet the budget. It stays as it is near the mark, so that the picture does not pulse. */
function adapted(reduction: number, milliseconds: number): number {
  const fitting = Math.ceil(reduction * Math.sqrt(milliseconds / BUDGET));
  if (fitting > reduction && milliseconds < 1.5 * BUDGET) return reduction;
  // One slow draft may be a busy machine, or code being generated.
  return Math.max(1, Math.min(fitting, 2 * reduction));
}
