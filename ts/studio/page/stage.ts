import type { Size } from '../../core/hints.js';
import type { Image } from '../../core/types.js';
import { byId } from './dom.js';

const PADDING = 40;

function paint(canvas: HTMLCanvasElement, { data, width, height, y = 0 }: Image): void {
  const scale = data instanceof Float32Array ? 255 : 1 / 257;
  const bytes = data instanceof Uint8ClampedArray ? data : Uint8ClampedArray.from(data, (level) => level * scale);
  canvas.getContext('2d')?.putImageData(new ImageData(bytes as Uint8ClampedArray<ArrayBuffer>, width, height), 0, y);
}

/** The preview: the picture before and after, and its zoom. */
export class Stage {
  readonly #before = byId<HTMLCanvasElement>('before');
  readonly #after = byId<HTMLCanvasElement>('after');
  /** With none, the picture fits the window. */
  #zoom: number | undefined;

  constructor() {
    const zoomTo = (zoom: number | undefined) => {
      this.#zoom = zoom && Math.min(32, Math.max(1 / 32, zoom));
      this.#layOut();
    };
    byId('zoom-in').onclick = () => zoomTo(2 ** (Math.floor(Math.log2(this.#scale)) + 1));
    byId('zoom-out').onclick = () => zoomTo(2 ** (Math.ceil(Math.log2(this.#scale)) - 1));
    byId('zoom-fit').onclick = () => zoomTo(this.#zoom ? undefined : 1);
    byId('viewport').onwheel = (event) => {
      if (!event.ctrlKey) return;
      event.preventDefault();
      zoomTo(this.#scale * Math.exp(-event.deltaY / 300));
    };
    byId('view').onchange = byId('divider').oninput = () => this.#layOut();
    new ResizeObserver(() => this.#layOut()).observe(byId('stage'));
  }

  get #scale(): number {
    const { offsetWidth, offsetHeight } = byId('viewport');
    return (
      this.#zoom ??
      Math.max(
        0.01,
        Math.min((offsetWidth - PADDING) / this.#after.width, (offsetHeight - PADDING) / this.#after.height),
      )
    );
  }

  #layOut(): void {
    const [picture, divider, scale] = [byId('picture'), byId<HTMLInputElement>('divider'), this.#scale];
    const view = document.querySelector<HTMLInputElement>('#view :checked')?.value;
    Object.assign(picture.style, {
      width: `${Math.floor(this.#after.width * scale)}px`,
      height: `${Math.floor(this.#after.height * scale)}px`,
    });
    picture.style.setProperty('--divide', `${view === 'split' ? divider.value : view === 'before' ? 100 : 0}%`);
    picture.classList.toggle('magnified', scale >= 2);
    divider.hidden = view !== 'split';
    byId('zoom-fit').textContent = `${Math.round(100 * scale)}%`;
  }

  setOriginal({ width, height }: Size, original: Image | undefined): void {
    // Setting a size clears a canvas, and the old result should stay until the new one replaces it.
    if (this.#after.width !== width || this.#after.height !== height) Object.assign(this.#after, { width, height });
    Object.assign(this.#before, { width, height });
    if (original) paint(this.#before, original);
    this.#layOut();
  }

  paint(slice: Image): void {
    paint(this.#after, slice);
  }

  report(text: string, isError = false): void {
    Object.assign(byId('timing'), { textContent: text, className: isError ? 'error' : '' });
  }
}
