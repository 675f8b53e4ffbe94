import { wrongValue } from '../core/errors.js';
import { paste, type Raster, type Rect, toImage } from '../core/image.js';
import { checkOptions, Request } from '../core/request.js';
import { supervised } from '../core/signals.js';
import type { Params } from '../core/types.js';
import { copier } from '../kernel/convert.js';
import { type NativeRequest, Program } from '../kernel/program.js';
import { drawLater } from '../kernel/render.js';
import { type Addon, addon, native } from '../native.js';
import { defaultPool } from '../queue/default-pool.js';
import type { ChainedEffect } from './effect.js';
import { isEmpty, NOWHERE, type Snapshot, Stage } from './stage.js';
import { type Contents, checkTexture, contentsOf, type Texture } from './texture.js';
import type { ChainOptions, ChainResult } from './types.js';

const USUAL_SETTINGS = { priority: 0 };
const ignore = () => {};

/** An effect as it was when `render` was called. */
interface Step {
  stage: Stage;
  params: Params;
  mainInput: string | undefined;
  inputs: [name: string, Snapshot][];
}

function snapshotOf(of: Contents, picture = of.picture): Snapshot {
  return { of, version: of.version, patches: [...of.patches], picture };
}

/** Brings the results of a chain's effects up to date. */
export class ChainRenderer {
  /** Ends when all that has been asked for so far has. */
  #turn: Promise<unknown> = Promise.resolve();
  #copy: Stage | undefined;
  #result: { picture: Raster; stage: Stage } | undefined;

  /** Frees the results of effects once no render needs them. */
  forget(effects: ChainedEffect[]): void {
    this.#turn = this.#turn.then(() => {
      for (const { stage } of effects) stage.reset();
      if (effects.some(({ stage }) => stage === this.#result?.stage)) this.#result = undefined;
    });
  }

  render(texture: Texture, effects: ChainedEffect[], options: ChainOptions): Promise<ChainResult> {
    const settings = checkOptions(options);
    settings.signal?.throwIfAborted();
    if (settings.sampling !== undefined || settings.supersample !== undefined)
      throw wrongValue('An effect chain takes neither `sampling` nor `supersample`. A shader can declare its sampling');
    const used = effects.filter(({ enabled }) => enabled);
    checkTexture("The chain's texture", texture, settings.pixels);
    for (const { inputs } of used)
      for (const [name, input] of inputs) checkTexture(`The input "${name}"`, input, settings.pixels);
    // Sharing freezes each texture's pixels for this render, and copies nothing unless it is patched meanwhile.
    const shared: Addon.Texture[] = [];
    const freeze = (source: Texture) => {
      const contents = contentsOf(source) as Contents;
      const data = native(() => contents.picture.data.share());
      shared.push(data);
      return snapshotOf(contents, { ...contents.picture, data });
    };
    const source = freeze(texture);
    const steps = used.map(
      ({ stage, params, mainInput, inputs }): Step => ({
        stage,
        params,
        mainInput,
        inputs: [...inputs].map(([name, input]) => [name, freeze(input)]),
      }),
    );
    if (steps.length === 0) {
      this.#copy ??= new Stage(Program.of(copier()));
      steps.push({ stage: this.#copy, params: {}, mainInput: 'src', inputs: [] });
    }

    const { pixelType = source.picture.pixelType, channels, edge, alpha, pixels, iterations } = settings;
    return supervised(settings.signal ? [settings.signal] : [], settings.timeout, (signal) => {
      const drawn = this.#turn
        .then(() =>
          this.#draw(source, steps, { pixelType, channels, edge, alpha, limits: { pixels, iterations }, signal }),
        )
        .finally(() => {
          for (const texture of shared) texture.dispose();
        });
      this.#turn = drawn.then(ignore, ignore);
      return drawn;
    });
  }

  async #draw(texture: Snapshot, steps: Step[], options: ChainOptions): Promise<ChainResult> {
    const frame = texture.picture.rect;
    let source = texture;
    for (let index = 0; ; index++) {
      options.signal?.throwIfAborted();
      const { stage, params, mainInput, inputs } = steps[index] as Step;
      const sources = new Map(mainInput === undefined ? inputs : [...inputs, [mainInput, source]]);
      const { signature } = stage.program;
      const request = new Request(
        signature,
        (_, given) => (given as Snapshot).picture,
        Object.fromEntries(sources),
        params,
        options,
      );
      request.pixelSize = texture.picture.pixelSize;
      const isLast = index === steps.length - 1;
      if (isLast && !this.#hasResultOf(stage)) stage.reset();
      await stage.update(
        request,
        signature.inputs.map(({ name }) => sources.get(name)),
        frame,
        isLast ? `${request.pixelType} ${request.settings.channels}` : 'offscreen',
      );
      if (isLast) return this.#drawResult(stage, request, frame);
      source = await this.#drawOffscreen(stage, request, frame);
    }
  }

  /** Whether the image that callers hold is this stage's, and has not been transferred away. */
  #hasResultOf(stage: Stage): boolean {
    return this.#result?.stage === stage && this.#result.picture.data.length > 0 && stage.offscreens.length === 0;
  }

  async #drawOffscreen(stage: Stage, request: NativeRequest, frame: Rect): Promise<Snapshot> {
    const { program, offscreens, stale } = stage;
    while (offscreens.length < program.signature.outputs.length) {
      const data = native(() => addon.Texture.offscreen(frame));
      offscreens.push({
        version: 0,
        patches: [],
        picture: {
          data,
          pixelType: 'f32',
          rect: frame,
          channels: 4,
          stride: 4 * frame[2],
          pixelSize: request.pixelSize,
        },
      });
    }
    const result = offscreens[0] as Contents;
    if (!isEmpty(stale)) {
      // Noted first, since even a draw that fails changes pixels.
      result.patches = [...result.patches.slice(-15), stale];
      result.version++;
      await drawLater(
        defaultPool(),
        { program, request, frame, span: stale },
        USUAL_SETTINGS,
        () => offscreens.map(({ picture }) => picture),
        () => {},
      );
      stage.stale = NOWHERE;
    }
    return snapshotOf(result);
  }

  /** Draws into a new buffer, so that a render that fails leaves the caller's image as it was. */
  async #drawResult(stage: Stage, request: NativeRequest, frame: Rect): Promise<ChainResult> {
    const { program, stale } = stage;
    if (!isEmpty(stale)) {
      const patch = await drawLater(
        defaultPool(),
        { program, request, frame, span: stale },
        USUAL_SETTINGS,
        () => request.allocate(stale),
        ([first]) => first as Raster,
      );
      if (this.#result && String(stale) !== String(frame)) paste(this.#result.picture, patch);
      else this.#result = { picture: patch, stage };
      stage.stale = NOWHERE;
    }
    const [x, y, width, height] = stale;
    return { image: toImage(this.#result?.picture as Raster), dirty: [x, y, x + width, y + height] };
  }
}
