// Play and Pause, and the place in the animation.

import type { KernelInfo } from '../../core/types.js';
import type { Playhead } from '../protocol.js';
import { byId } from './dom.js';

/** The kinds of parameter that the time line sets. */
export const TIMED = ['time', 'timeDelta', 'frame', 'frameRate', 'progress'];

const SECONDS = { transition: 2, other: 4 };

interface Listener {
  /** Whether the last frame has been drawn. */
  isReady(): boolean;
  changed(): void;
}

export class Timeline {
  readonly #listener: Listener;
  readonly #slider = byId<HTMLInputElement>('time');
  readonly #fps = byId<HTMLInputElement>('fps');
  readonly #duration = byId<HTMLInputElement>('duration');
  /** A transition goes round, and other shaders run on. A still kernel has no kind. */
  #kind: keyof typeof SECONDS | undefined;
  /** With persistent buffers, no frame may be skipped. */
  #hasState = false;
  #index = 0;
  /** While it plays: when frame 0 would have been, and the request for the next tick. */
  #clock: { zero: number; tick: number } | undefined;

  constructor(listener: Listener) {
    this.#listener = listener;
    byId('play').onclick = () => (this.#clock ? this.pause() : this.play());
    byId('rewind').onclick = () => this.#seek(0);
    this.#slider.oninput = () => {
      const index = this.#slider.valueAsNumber;
      this.pause();
      this.#seek(index);
    };
    this.#fps.onchange = this.#duration.onchange = () => this.#seek(0);
  }

  get isPlaying(): boolean {
    return this.#clock !== undefined;
  }

  get playhead(): Playhead | undefined {
    return this.#kind && this.#playhead;
  }

  get #playhead(): Playhead {
    const within = ({ valueAsNumber, min, max }: HTMLInputElement) =>
      Math.min(Number(max), Math.max(Number(min), valueAsNumber || 0));
    const fps = within(this.#fps);
    return { index: this.#index, fps, count: Math.max(2, Math.round(fps * within(this.#duration))) };
  }

  /** An edit keeps the place. `isAnother` tells a kernel that has just been opened. */
  load({ parameters }: KernelInfo, hasState: boolean, isAnother: boolean): void {
    const kinds = Object.values(parameters).map(({ metadata }) => String(metadata.parameterType));
    const moves = hasState || kinds.some((kind) => TIMED.includes(kind));
    const kind = kinds.includes('progress') ? 'transition' : moves ? 'other' : undefined;
    const isNew = isAnother || kind !== this.#kind;
    [this.#kind, this.#hasState] = [kind, hasState];
    byId('timeline').hidden = byId('save-animation').hidden = !kind;
    if (isNew) this.pause();
    if (isNew && kind) this.#duration.valueAsNumber = SECONDS[kind];
    if (isNew || (hasState && this.#clock)) this.#place(0);
    if (isNew && kind && !matchMedia('(prefers-reduced-motion)').matches) this.play();
  }

  play(): void {
    this.#clock = { zero: 0, tick: requestAnimationFrame(() => this.#tick()) };
    this.#place(this.#index);
  }

  pause(): void {
    cancelAnimationFrame(this.#clock?.tick ?? 0);
    this.#clock = undefined;
    this.#show();
  }

  #tick(): void {
    if (!this.#clock) return;
    this.#clock.tick = requestAnimationFrame(() => this.#tick());
    const { fps, count } = this.#playhead;
    const due = Math.floor(((performance.now() - this.#clock.zero) * fps) / 1000);
    if (due <= this.#index || !this.#listener.isReady()) return;
    const next = this.#hasState ? this.#index + 1 : due;
    if (this.#kind === 'transition' && next >= count) this.#place(0);
    else if (next < due) this.#place(next);
    else this.#index = next;
    this.#show();
    this.#listener.changed();
  }

  #place(index: number): void {
    this.#index = index;
    if (this.#clock) this.#clock.zero = performance.now() - (1000 * index) / this.#playhead.fps;
    this.#show();
  }

  #seek(index: number): void {
    this.#place(index);
    this.#listener.changed();
  }

  #show(): void {
    const { index, fps, count } = this.#playhead;
    const last = Math.max(count - 1, index, this.#clock || index === 0 ? 0 : Number(this.#slider.max));
    Object.assign(this.#slider, { max: last, value: index });
    this.#slider.style.setProperty('--filled', `${(100 * index) / last}%`);
    byId('clock').textContent = `${(index / fps).toFixed(2)} s`;
    byId('play').textContent = this.#clock ? 'Pause' : 'Play';
  }
}
