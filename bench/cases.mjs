// The kernels, parameters and pixels that every contender gets.

import { readFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { compileKernel } from 'pixelbend';

export const FRAME = { width: 1920, height: 1080 };

const OWN = {
  sepia: {},
  invert: {},
  crossfade: {},
  pixelate: {},
  twirl: { center: [960, 540], radius: 540 },
  'box-blur': {},
};

const OWN_SHADERS = ['iris.glsl', 'blinds.glsl', 'clouds.glsl', 'scanlines.frag'];

export const bundledSource = (file) => readFileSync(new URL(`../kernels/${file}`, import.meta.url));
export const bundled = (file) => compileKernel(bundledSource(file));

/** A case of a bundled kernel without what it does for alpha and edges, which its peers do not do either. */
export function plain(file, params) {
  const compile = { defines: { AIF_FLASH_TARGET: Number(file === 'crossfade.pbk') } };
  const options = { edge: 'transparent', alpha: 'straight' };
  return { name: file.slice(0, -4), source: bundledSource(file), params, compile, options };
}

const pictures = new Map();

/** The sample picture, and for a second input its negative. */
export function picture(width = FRAME.width, height = FRAME.height, index = 0) {
  const key = `${width} ${height} ${index}`;
  if (!pictures.has(key)) {
    const { dst } =
      index === 0
        ? bundled('sample.pbk').createOutput(width, height, {}, { size: [width, height] })
        : bundled('invert.pbk').createOutput(width, height, { src: picture(width, height) });
    pictures.set(key, dst);
  }
  return pictures.get(key);
}

export function blank(width, height) {
  return { data: new Uint8ClampedArray(4 * width * height), width, height };
}

/** A filter runs on a full frame, and a generator at the size that its case gives. */
export function prepare({ name, source, params, compile, options, ...size }, frame = FRAME) {
  const kernel = compileKernel(source, compile);
  const inputs = Object.keys(kernel.inputImages);
  const { width, height } = inputs.length > 0 || !size.width ? frame : size;
  const input = Object.fromEntries(inputs.map((input, index) => [input, picture(width, height, index % 2)]));
  const output = Object.fromEntries(Object.keys(kernel.outputImages).map((output) => [output, blank(width, height)]));
  const instance = kernel.create(input, output, params, options);
  return { name, source, params, kernel, width, height, input, output, draw: () => instance.evaluateRows() };
}

/** Each file holds an array of `{ name, kernels, params, width, height }`, with paths from its own folder. */
export function readCases(files, pick) {
  const listed = files.flatMap((file) =>
    JSON.parse(readFileSync(file, 'utf8')).map(({ name, kernels, vertex, params = {}, width, height }) => {
      const read = (path) => path && readFileSync(resolve(dirname(file), path));
      const [source, bytecode, shader] = [/\.pbk$/, /\.pbj$/, /\.(glsl|frag|fs)$/].map((ending) =>
        read(kernels.find((path) => ending.test(path))),
      );
      return { name, source, bytecode, shader, vertex: read(vertex), params, width, height };
    }),
  );
  const own = Object.entries(OWN).map(([name, params]) => plain(`${name}.pbk`, params));
  const extra = listed.filter(({ name, source, bytecode }) => source && !bytecode && (!pick || pick.includes(name)));
  return {
    kernels: [...own, ...extra],
    pairs: listed.filter(({ source, bytecode }) => source && bytecode),
    pickedShaders: [
      ...['iris', 'blinds'].map((name) => ({ name, shader: bundledSource(`${name}.glsl`), params: { progress: 0.4 } })),
      ...listed.filter(({ name, shader }) => shader && pick?.includes(name)),
    ],
    shaders: [
      ...OWN_SHADERS.map((name) => ({ name, shader: bundledSource(name), params: {} })),
      ...listed.filter(({ shader }) => shader),
    ],
  };
}
