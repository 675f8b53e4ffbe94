// The cases of the suite of Shadertoy projects, for the checks that compare engines.

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { compileKernel } from 'pixelbend';
import { readImage } from 'pixelbend/io';

/** Yields each case's name and kernel, and a function that draws its last frame with that kernel or a twin of it. */
export async function* projectCases(folder) {
  const read = (path) => readFileSync(join(folder, 'projects', path));
  const medium = async (entry) => {
    if (typeof entry === 'string') return readImage(read(entry));
    if (Array.isArray(entry)) return Promise.all(entry.map(medium));
    const { data, width, height } = await medium(entry.slices);
    return { data, width, height: height / entry.depth, depth: entry.depth };
  };
  for (const { name, kernels, width, height, inputs, frames } of JSON.parse(read('cases.json'))) {
    const source = read(kernels[0]);
    // Six million pixels in each frame would take most of the time.
    if (source.includes('mainCubemap') && !name.startsWith('own-cube-a-dir')) continue;
    const kernel = compileKernel(source);
    const input = {};
    for (const [key, entry] of Object.entries(inputs)) if (key in kernel.inputImages) input[key] = await medium(entry);
    const draw = async (drawer = kernel) => {
      let last;
      for await (last of drawer.frames(width, height, input, {}, { fps: 60, count: Math.min(frames, 3) }));
      return last.output.dst;
    };
    yield { name, kernel, draw };
    kernel.dispose();
  }
}
