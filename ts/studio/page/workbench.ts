// The compiled kernel with its pictures and settings, and the preview that follows them.

import { Host, kernelOf } from '../../browser/runtime.js';
import { messageOf } from '../../core/errors.js';
import { DEFAULT_SIZE, frameWhole } from '../../core/framing.js';
import { isPoint, type Size, sizeParams } from '../../core/hints.js';
import type { Rect } from '../../core/image.js';
import type { Manifest } from '../../core/manifest.js';
import type { Image } from '../../core/types.js';
import { server } from './client.js';
import { commandFor } from './command.js';
import { controlOf, handleOf, numbersOf, type Setting } from './controls.js';
import { byId, element, reporting } from './dom.js';
import { Stage } from './stage.js';

/** A render that has run this many milliseconds gives way to a newer value. A quicker one finishes, so a drag shows frames. */
const PATIENCE = 150;

interface Slot {
  name: string;
  image: Image;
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
  #kernel: ReturnType<typeof kernelOf> | undefined;
  #host: Host | undefined;
  #slots: [input: string, Slot][] = [];
  #settings: Setting[] = [];
  #running: { stop: AbortController; since: number } | undefined;
  #isStale = false;

  constructor(paths: string[]) {
    this.#paths = paths;
    byId('edge').onchange = () => this.#refresh();
    byId('reset').onclick = () => {
      this.forgetSettings();
      this.#rebuild();
    };
  }

  forgetSettings(): void {
    this.#touched.clear();
  }

  async load(manifest: Manifest, signal: AbortSignal): Promise<void> {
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
    const slots = await Promise.all(
      manifest.description.inputs
        .filter(({ name }) => !manifest.imports.some(({ input }) => input === name))
        .map(slotOf),
    );
    signal.throwIfAborted();
    [this.#kernel, this.#host, this.#slots] = [kernelOf(manifest), new Host(manifest), slots];
    this.#rebuild();
  }

  async choose(index: number, file: File): Promise<void> {
    const chosen = { name: file.name, image: await server.decode(file) };
    this.#chosen[index] = chosen;
    this.#slots = this.#slots.map(([input, slot], place) => [input, place === index ? chosen : slot]);
    this.#rebuild();
  }

  get #input(): Record<string, Image> {
    return Object.fromEntries(this.#slots.map(([input, { image }]) => [input, image]));
  }

  get #params(): Record<string, number[]> {
    const entries = Object.entries(this.#kernel?.parameters ?? {}).map(([name, { type }]) => [
      name,
      this.#touched.get(`${name} ${type}`),
    ]);
    return Object.fromEntries(entries);
  }

  /** Where the picture lies, as on the command line. */
  get #frame(): Rect {
    return frameWhole(this.#host as Host, [this.#input, this.#params, { timeout: 1000 }], { fallback: DEFAULT_SIZE })
      .frame;
  }

  get #size(): Size {
    if (this.#slots[0]) return this.#slots[0][1].image;
    const [, , width, height] = this.#frame;
    return { width, height };
  }

  #arguments(options: object): Parameters<ReturnType<typeof kernelOf>['slices']> {
    const params = Object.fromEntries(this.#settings.map(({ name, values }) => [name, values]));
    const [[x, y, width, height], edge] = [this.#frame, byId<HTMLSelectElement>('edge').value || undefined];
    return [width, height, this.#input, params, { edge, origin: [x, y], ...options }];
  }

  #rebuild(): void {
    if (!this.#kernel) return;
    const [{ name, metadata, parameters }, size] = [this.#kernel, this.#size];
    const automatic = new Map(Object.entries(sizeParams(this.#kernel, this.#input, size)));
    this.#settings = Object.entries(parameters).map(([name, info]) => {
      const key = `${name} ${info.type}`;
      const values = this.#touched.get(key) ?? automatic.get(name) ?? numbersOf(info.defaultValue);
      const changed = () => {
        this.#touched.set(key, values);
        this.#refresh();
      };
      return { name, info, values, views: [], changed };
    });
    const shown = this.#settings.filter(({ info }) => info.metadata.parameterType !== 'inputSize');
    byId('kernel-name').textContent = String(metadata.displayname ?? name);
    byId('kernel-description').textContent = String(metadata.description ?? '');
    byId('controls').replaceChildren(...shown.map((setting) => controlOf(setting, size)));
    byId('points').replaceChildren(
      ...shown.filter(({ info }) => isPoint(info)).map((setting) => handleOf(setting, size)),
    );
    byId('inputs').replaceChildren(...this.#slots.map(([input, slot], index) => this.#picker(input, slot, index)));
    this.#stage.setOriginal(size, this.#slots[0]?.[1].image);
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
    if (!this.#kernel) return;
    for (const { views } of this.#settings) for (const view of views) view();
    const [files, automatic] = [
      this.#slots.map(([, { name }]) => name),
      sizeParams(this.#kernel, this.#input, this.#size),
    ];
    byId('command').textContent = commandFor(
      this.kernelName,
      files,
      byId<HTMLSelectElement>('edge').value,
      this.#settings,
      automatic,
    );
    this.#isStale = true;
    const running = this.#running;
    if (running) setTimeout(() => running.stop.abort(), running.since + PATIENCE - performance.now());
    else this.#preview();
  }

  async #preview(): Promise<void> {
    byId('stage').ariaBusy = 'true';
    while (this.#isStale && this.#kernel) {
      const [stop, since, { width, height }] = [new AbortController(), performance.now(), this.#size];
      [this.#isStale, this.#running] = [false, { stop, since }];
      try {
        for await (const { output } of this.#kernel.slices(
          ...this.#arguments({ pixelType: 'u8', signal: stop.signal }),
        )) {
          this.#stage.paint(Object.values(output)[0] as Image);
        }
        this.#stage.report(`${width} × ${height} in ${Math.ceil(performance.now() - since)} ms`);
      } catch (error) {
        if (!stop.signal.aborted) this.#stage.report(messageOf(error), true);
      }
    }
    this.#running = undefined;
    byId('stage').ariaBusy = 'false';
  }

  /** The result at the depth of the first picture. */
  async render(): Promise<Image> {
    if (!this.#kernel) throw new Error('There is no kernel that compiles');
    return Object.values(await this.#kernel.createOutputAsync(...this.#arguments({})))[0] as Image;
  }
}
