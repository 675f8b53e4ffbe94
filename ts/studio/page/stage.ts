import type { Size } from '../../core/hints.js';
import type { Image } from '../../core/types.js';
import { byId } from './dom.js';

const PADDING = 40;

function resize(canvas: HTMLCanvasElement, { width, height }: Size): CanvasRenderingContext2D {
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  return canvas.getContext('2d') as CanvasRenderingContext2D;
}

export function toImageData({ data, width, height }: Image): ImageData {
  const scale = data instanceof Float32Array ? 255 : 1 / 257;
  const bytes = data instanceof Uint8ClampedArray ? data : Uint8ClampedArray.from(data, (level) => level * scale);
  return new ImageData(bytes as Uint8ClampedArray<ArrayBuffer>, width, height);
}

/** The preview: the picture before and after, and its zoom. */
export class Stage {
  readonly #before = byId<HTMLCanvasElement>('before');
  readonly #after = byId<HTMLCanvasElement>('after');
  /** With none, the picture fits the window. */
  #zoom: number | undefined;
  /** Of the whole picture. A draft of it may have fewer pixels. */
  #size: Size = { width: 1, height: 1 };
  #original: Image | undefined;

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
      Math.max(0.01, Math.min((offsetWidth - PADDING) / this.#size.width, (offsetHeight - PADDING) / this.#size.height))
    );
  }

  #layOut(): void {
    const [picture, divider, scale] = [byId('picture'), byId<HTMLInputElement>('divider'), this.#scale];
    const view = document.querySelector<HTMLInputElement>('#view :checked')?.value;
    Object.assign(picture.style, {
      width: `${Math.floor(this.#size.width * scale)}px`,
      height: `${Math.floor(this.#size.height * scale)}px`,
    });
    picture.style.setProperty('--divide', `${view === 'split' ? divider.value : view === 'before' ? 100 : 0}%`);
    picture.classList.toggle('magnified', scale >= 2);
    divider.hidden = view !== 'split';
    byId('zoom-fit').textContent = `${Math.round(100 * scale)}%`;
  }

  setOriginal(size: Size, original: Image | undefined): void {
    if (!original) resize(this.#before, { width: 1, height: 1 }).reset();
    else if (original !== this.#original) resize(this.#before, original).putImageData(toImageData(original), 0, 0);
    [this.#size, this.#original] = [size, original];
    this.#layOut();
  }

  show(result: Image | OffscreenCanvas): void {
    const context = resize(this.#after, result);
    context.globalCompositeOperation = 'copy';
    if ('data' in result) context.putImageData(toImageData(result), 0, 0);
    else context.drawImage(result, 0, 0);
  }

  report(text: string, isError = false): void {
    Object.assign(byId('timing'), { textContent: text, className: isError ? 'error' : '' });
  }
}
