// The compiled kernel with its pictures and settings, and the preview that follows them.

import { Host } from '../../browser/host.js';
import { DEFAULT_SIZE, frameWhole } from '../../core/framing.js';
import { isPoint, type Size, sizeParams } from '../../core/hints.js';
import type { Manifest } from '../../core/manifest.js';
import type { Edge, Image } from '../../core/types.js';
import type { Scene } from '../protocol.js';
import { server } from './client.js';
import { commandFor } from './command.js';
import { controlOf, handleOf, numbersOf, type Setting } from './controls.js';
import { byId, dismissError, element, reporting } from './dom.js';
import { GpuDrafts } from './gpu.js';
import { trackMouse } from './mouse.js';
import { Preview } from './preview.js';
import { Stage } from './stage.js';
import { TIMED, Timeline } from './timeline.js';

/** The kinds of parameter that get no control. */
const HIDDEN = [...TIMED, 'inputSize', 'mouse', 'date', 'sampleRate', 'outputSize', 'automatic'];

interface Slot {
  name: string;
  image: Image & { upload?: string };
}

/** The last text that compiled. */
interface Loaded {
  source: string;
  host: Host;
  gpu: GpuDrafts;
}

export class Workbench {
  /** What the command calls the kernel. */
  kernelName = '';
  readonly #stage = new Stage();
  readonly #paths: string[];
  /** The pictures that the user has chosen, by the place of their input. */
  readonly #chosen: (Slot | undefined)[] = [];
  readonly #fetched = new Map<string, Promise<Image>>();
  /** What the user has set, by name and type. It outlives an edit of the source. */
  readonly #touched = new Map<string, number[]>();
  readonly #preview = new Preview(this.#stage);
  readonly #timeline = new Timeline({ isReady: () => this.#preview.isReady, changed: () => this.#draw() });
  #loaded: Loaded | undefined;
  #isAnother = true;
  #slots: [input: string, Slot][] = [];
  #settings: Setting[] = [];

  constructor(paths: string[]) {
    this.#paths = paths;
    byId('edge').onchange = byId('animation-format').onchange = () => this.#refresh();
    byId('reset').onclick = () => {
      this.#touched.clear();
      this.#rebuild();
    };
  }

  /** What is loaded next is another kernel, and no edit of this one. */
  leave(): void {
    this.#touched.clear();
    this.#isAnother = true;
  }

  async load(source: string, manifest: Manifest, signal: AbortSignal): Promise<void> {
    const slotOf = async ({ name: input }: { name: string }, index: number): Promise<[string, Slot]> => {
      const key = `${index} ${input}`;
      if (!this.#fetched.has(key)) this.#fetched.set(key, server.image(index, input));
      return [
        input,
        this.#chosen[index] ?? {
          name: this.#paths[index] ?? `picture-${index + 1}.png`,
          image: await (this.#fetched.get(key) as Promise<Image>),
        },
      ];
    };
    const host = new Host(manifest);
    const { signature } = host;
    const isOpen = (name: string) => !signature.isImported(name) && signature.about('optional', name) !== 'buffer';
    const slots = await Promise.all(manifest.description.inputs.filter(({ name }) => isOpen(name)).map(slotOf));
    signal.throwIfAborted();
    this.#loaded?.gpu.dispose();
    [this.#loaded, this.#slots] = [{ source, host, gpu: new GpuDrafts(manifest, host) }, slots];
    if (this.#isAnother) this.#preview.forgetCosts();
    this.#timeline.load(host.signature.info, host.signature.hasState, this.#isAnother);
    this.#isAnother = false;
    this.#rebuild();
  }

  async choose(index: number, file: File): Promise<void> {
    const chosen = { name: file.name, image: await server.decode(file) };
    this.#chosen[index] = chosen;
    this.#slots = this.#slots.map(([input, slot], place) => [input, place === index ? chosen : slot]);
    this.#preview.forgetCosts();
    this.#rebuild();
  }

  get #input(): Record<string, Image> {
    return Object.fromEntries(this.#slots.map(([input, { image }]) => [input, image]));
  }

  get scene(): Scene {
    if (!this.#loaded) throw new Error('There is no kernel that compiles');
    const params = Object.entries(this.#loaded.host.signature.info.parameters).flatMap(([name, { type }]) => {
      const values = this.#touched.get(`${name} ${type}`);
      return values ? [[name, [...values]]] : [];
    });
    return {
      source: this.#loaded.source,
      inputs: this.#slots.map(([input, { image }]) => ({ input, upload: image.upload })),
      params: Object.fromEntries(params),
      edge: (byId<HTMLSelectElement>('edge').value || undefined) as Edge | undefined,
      playhead: this.#timeline.playhead,
    };
  }

  /** Of the output, as on the command line. */
  #sizeOf(host: Host): Size {
    if (this.#slots[0]) return this.#slots[0][1].image;
    const args = [{}, this.scene.params, { timeout: 1000 }];
    const [, , width, height] = frameWhole(host, args, { fallback: DEFAULT_SIZE }).frame;
    return { width, height };
  }

  #rebuild(): void {
    if (!this.#loaded) return;
    const [kernel, size] = [this.#loaded.host.signature.info, this.#sizeOf(this.#loaded.host)];
    const { name, metadata, parameters } = kernel;
    const automatic = new Map(Object.entries(sizeParams(kernel, this.#input, size)));
    this.#settings = Object.entries(parameters).map(([name, info]) => {
      const key = `${name} ${info.type}`;
      const values = this.#touched.get(key) ?? automatic.get(name) ?? numbersOf(info.defaultValue);
      const changed = () => {
        this.#touched.set(key, values);
        this.#refresh();
      };
      return { name, info, values, views: [], changed };
    });
    const shown = this.#settings.filter(({ info }) => !HIDDEN.includes(String(info.metadata.parameterType)));
    trackMouse(
      this.#settings.find(({ info }) => info.metadata.parameterType === 'mouse'),
      size,
    );
    byId('kernel-name').textContent = String(metadata.displayname ?? name);
    byId('kernel-description').textContent = String(metadata.description ?? '');
    byId('controls').replaceChildren(...shown.map((setting) => controlOf(setting, size)));
    byId('points').replaceChildren(
      ...shown.filter(({ info }) => isPoint(info)).map((setting) => handleOf(setting, size)),
    );
    byId('inputs').replaceChildren(...this.#slots.map(([input, slot], index) => this.#picker(input, slot, index)));
    this.#refresh();
  }

  #picker(input: string, { name }: Slot, index: number): HTMLElement {
    const picker = element('input', { type: 'file', accept: 'image/*', hidden: true });
    picker.onchange = reporting(async () => picker.files?.[0] && this.choose(index, picker.files[0]));
    const button = element(
      'button',
      { title: 'Choose a picture, or drop one here', ariaLabel: `Picture for ${input}`, onclick: () => picker.click() },
      name.replace(/.*[\\/]/, ''),
    );
    const row = element('div', { className: 'row' }, element('span', {}, input), button, picker);
    row.dataset.input = String(index);
    return row;
  }

  #refresh(): void {
    dismissError();
    for (const { views } of this.#settings) for (const view of views) view();
    this.#draw();
  }

  #draw(): void {
    if (!this.#loaded) return;
    const [{ host, gpu }, scene, images] = [this.#loaded, this.scene, this.#input];
    const [size, files] = [this.#sizeOf(host), this.#slots.map(([, { name }]) => name)];
    const [automatic, format] = [
      sizeParams(host.signature.info, images, size),
      byId<HTMLSelectElement>('animation-format').value,
    ];
    const command = commandFor(this.kernelName, files, scene, this.#settings, automatic, format);
    // Setting the text would end a selection of it.
    if (byId('command').textContent !== command) byId('command').textContent = command;
    this.#stage.setOriginal(size, this.#slots[0]?.[1].image);
    this.#preview.show({ scene, images, size, gpu, isLive: host.signature.hasState && this.#timeline.isPlaying });
  }
}
