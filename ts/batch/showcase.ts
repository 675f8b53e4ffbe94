// Pictures made by the bundled kernels, for the gallery and the studio.
import type { Image } from '../core/types.js';
import { bundled } from '../kernel/bundled.js';
import { loadKernel } from '../kernel/load.js';
import { pipelineOfTake } from './take.js';

const drawn = new Map<string, Promise<Image>>();

async function draw(name: string, images: Record<string, Image>, params = {}): Promise<Image> {
  const kernel = await loadKernel(bundled().get(name) as string);
  const inputs = Object.fromEntries(Object.keys(images).map((input) => [input, input]));
  return pipelineOfTake({ kernel, shot: { params, inputs }, sourceOf: (input) => images[input] }).toImage();
}

/** A picture for an input that has been given none. */
export function standIn(input: string, index: number): Promise<Image> {
  const name = index === 0 ? 'sample' : /table|lut/i.test(input) ? 'identity-table' : 'julia';
  return drawn.get(name) ?? (drawn.set(name, draw(name, {})).get(name) as Promise<Image>);
}

/** What a bundled kernel does to the sample picture. */
export async function showcase(name: string, params?: object, given: Record<string, Image> = {}): Promise<Image> {
  const { inputImages } = await loadKernel(bundled().get(name) as string);
  const images = await Promise.all(
    Object.keys(inputImages).map(async (input, index) => [input, given[input] ?? (await standIn(input, index))]),
  );
  return draw(name, Object.fromEntries(images), params);
}
