// What the conformance runner does not check, over the same suites: node .ci/cross-check.mjs <folder of suites>
//
// - Every kernel gives the same bytes through WebAssembly as natively.
// - So does every Shadertoy project, and every shader, which also gives them in slices of odd heights.
// - Every .pbj disassembles and assembles to the same bytes.
// - Every .pbk that has a .pbj beside it in `pairs`, exported and run as bytecode, gives its expected picture.

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { compileKernel } from 'pixelbend';
import { assemble, disassemble, toPbj } from 'pixelbend/flash';
import { readImage } from 'pixelbend/io';
import { kernelOf } from '../dist/browser/runtime.js';
import { manifestOf } from '../dist/plugins/kernel-module.js';
import { projectCases } from './projects.mjs';

const bytesOf = ({ data }) => Buffer.from(data.buffer);
const tally = { wasm: 0, slices: 0, assembly: 0, export: 0, failed: 0 };

function note(kind, label, isRight) {
  tally[isRight ? kind : 'failed']++;
  if (!isRight) console.log(`FAIL ${kind}: ${label}`);
}

for (const suite of ['pictures', 'flash', 'pairs']) {
  const read = (path) => readFileSync(join(process.argv[2], suite, path));
  for (const { kernels, width, height, inputs = {}, params, edge, expected, tolerance, outliers } of JSON.parse(
    read('cases.json'),
  )) {
    const images = await Promise.all(
      Object.entries(inputs).map(async ([name, path]) => [name, await readImage(read(path))]),
    );
    const numbers = Object.fromEntries(
      Object.entries(params).map(([name, value]) => [name, [value].flat().map(Number)]),
    );
    const draw = (kernel, pixelType) => {
      const input = Object.fromEntries(images.filter(([name]) => name in kernel.inputImages));
      return Object.values(kernel.createOutput(width, height, input, numbers, { edge, pixelType })).at(-1);
    };
    for (const file of kernels) {
      const [source, label] = [read(file), `${suite}/${file}`];
      const kernel = compileKernel(source);
      const twin = kernelOf(manifestOf(kernel));
      note(
        'wasm',
        label,
        ['u8', 'f32'].every((type) => bytesOf(draw(twin, type)).equals(bytesOf(draw(kernel, type)))),
      );
      if (file.endsWith('.pbj')) note('assembly', label, source.equals(assemble(disassemble(source))));
      if (file.endsWith('.pbj') || suite !== 'pairs') continue;
      const [{ data }, wanted] = [draw(compileKernel(toPbj(kernel)), 'u8'), await readImage(read(expected))];
      const wrong = new Set(
        [...data.keys()].filter((i) => Math.abs(data[i] - wanted.data[i]) > tolerance).map((i) => i >> 2),
      );
      note('export', label, wrong.size <= outliers * width * height);
    }
  }
}
const readShader = (path) => readFileSync(join(process.argv[2], 'shaders', path));
for (const { kernels, vertex, width, height, inputs = {}, params, edge, frames = 1 } of JSON.parse(
  readShader('cases.json'),
)) {
  const kernel = compileKernel(readShader(kernels[0]), { filename: kernels[0], vertex: vertex && readShader(vertex) });
  const input = {};
  for (const name in inputs) if (name in kernel.inputImages) input[name] = await readImage(readShader(inputs[name]));
  const gather = async (items) => {
    const parts = [];
    for await (const { output } of items) parts.push(bytesOf(output.dst));
    return Buffer.concat(parts);
  };
  const play = (kernel) => gather(kernel.frames(width, height, input, params, { edge, count: Math.min(frames, 3) }));
  note('wasm', kernels[0], (await play(kernelOf(manifestOf(kernel)))).equals(await play(kernel)));
  const whole = bytesOf(kernel.createOutput(width, height, input, params, { edge }).dst);
  for (const rows of [3, 7])
    note('slices', kernels[0], whole.equals(await gather(kernel.slices(width, height, input, params, { edge, rows }))));
}
for await (const { name, kernel, draw } of projectCases(process.argv[2]))
  note('wasm', name, bytesOf(await draw(kernelOf(manifestOf(kernel)))).equals(bytesOf(await draw())));
console.log('cross-check:', tally);
process.exitCode = tally.failed > 0 || tally.wasm === 0 ? 1 : 0;
