import type { Size } from '../../core/hints.js';
import type { Setting } from './controls.js';
import { byId } from './dom.js';

/** How long a press counts as a click: about a frame. */
const CLICK_MILLISECONDS = 50;

/**
 * Feeds Shadertoy's `iMouse` from the picture, with y upward: where the pointer is while it is down, and where it went
 * down. The sign of z tells whether it still is, and that of w whether it only just went.
 */
export function trackMouse(setting: Setting | undefined, { width, height }: Size): void {
  const picture = byId('picture');
  picture.classList.toggle('has-mouse', setting !== undefined);
  const set = (index: number, ...values: number[]) => {
    setting?.values.splice(index, values.length, ...values);
    setting?.changed();
  };
  const negate = (index: number) => set(index, -Math.abs(setting?.values[index] ?? 0));
  const placeOf = ({ clientX, clientY }: PointerEvent) => {
    const box = picture.getBoundingClientRect();
    const pixel = (share: number, length: number) => Math.round(Math.min(length, Math.max(1, share * length)));
    return [pixel((clientX - box.left) / box.width, width), pixel((box.bottom - clientY) / box.height, height)];
  };
  picture.onpointerdown = (event) => {
    if (setting?.values.length !== 4 || !(event.target instanceof HTMLCanvasElement)) return;
    picture.setPointerCapture(event.pointerId);
    set(0, ...placeOf(event), ...placeOf(event));
    setTimeout(() => negate(3), CLICK_MILLISECONDS);
  };
  picture.onpointermove = (event) => picture.hasPointerCapture(event.pointerId) && set(0, ...placeOf(event));
  picture.onpointerup = picture.onpointercancel = (event) => picture.hasPointerCapture(event.pointerId) && negate(2);
}
