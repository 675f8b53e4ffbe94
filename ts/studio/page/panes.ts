import { byId } from './dom.js';

/** In pixels: the least that is left of a pane, and the step of an arrow key. */
const [NARROWEST, STEP] = [220, 24];

/** Lets a separator set the width of a pane, which lies to its left (1) or to its right (-1). */
function resizable(separator: HTMLElement, pane: HTMLElement, side: 1 | -1): void {
  const growBy = (pixels: number) => {
    const width = Math.max(NARROWEST, pane.offsetWidth + Math.min(pixels, byId('stage').offsetWidth - NARROWEST));
    pane.parentElement?.style.setProperty(`--${pane.id}`, `${width}px`);
  };
  separator.onpointerdown = (event) => {
    event.preventDefault();
    separator.setPointerCapture(event.pointerId);
  };
  separator.onpointermove = ({ pointerId, clientX }) => {
    const { left, right } = pane.getBoundingClientRect();
    if (separator.hasPointerCapture(pointerId)) growBy(side > 0 ? clientX - right : left - clientX);
  };
  separator.onkeydown = ({ key }) => {
    if (key === 'ArrowLeft' || key === 'ArrowRight') growBy(side * (key === 'ArrowLeft' ? -STEP : STEP));
  };
  new ResizeObserver(() => {
    separator.ariaValueNow = String(Math.round((100 * pane.offsetWidth) / innerWidth));
  }).observe(pane);
}

export function makePanesResizable(): void {
  resizable(byId('code-separator'), byId('code'), 1);
  resizable(byId('settings-separator'), byId('settings'), -1);
}
