// Against the other compilers of pixel programs: Halide for kernels, and Mesa's llvmpipe for shaders.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { addon } from '../../dist/native.js';
import { FRAME, plain, prepare } from '../cases.mjs';
import { assertAgrees, disagreement, race, skipped, withMeans } from '../measure.mjs';
import { startPython } from '../peers/install.mjs';

/** The parameters that the Halide pipelines have. */
const EIGHT = {
  'invert.pbk': {},
  'sepia.pbk': {},
  'crossfade.pbk': {},
  'box-blur.pbk': {},
  'twirl.pbk': { center: [960, 540], radius: 700 },
  'mandelbrot.pbk': { size: [1920, 1080] },
  'gaussian-blur.pbk': {},
  'separable-blur.pbg': {},
};

/** OpenGL keeps the bottom row first. */
export function flipped(bytes) {
  const row = 4 * FRAME.width;
  return Buffer.concat(
    Array.from(
      { length: FRAME.height },
      (_, y) => new Uint8Array(bytes.buffer, bytes.byteOffset + y * row, row),
    ).reverse(),
  );
}

/** Gives `measure` a way to make a contender from a request, and to have its first pixels. */
export async function withPeer(peer, turn, measure) {
  const folder = mkdtempSync(join(tmpdir(), 'pixelbend-'));
  const enter = async (name, request, input) => {
    const [inputs, keep] = [{}, join(folder, 'output')];
    for (const [index, [port, { data }]] of Object.entries(input).entries()) {
      inputs[port] = join(folder, `input-${index}`);
      writeFileSync(inputs[port], turn(data));
    }
    const { took } = await peer.ask({ name, keep, inputs, ...FRAME, ...request });
    return { first: took, pixels: turn(readFileSync(keep)), draw: () => peer.ask({ name }) };
  };
  try {
    return await measure(enter);
  } finally {
    peer.close();
    rmSync(folder, { recursive: true });
  }
}

/** Halide counts with the best of three vector widths. */
export async function halide() {
  const peer = await startPython('halide_peer.py', ['halide', 'numpy']);
  if (!peer) return skipped('Halide cannot be installed');
  const isAvx2 = addon.simdLevel() === 'avx2';
  return withPeer(
    peer,
    (bytes) => bytes,
    async (enter) => {
      const rows = [];
      for (const [file, params] of Object.entries(EIGHT)) {
        const kernel = file.slice(0, -4);
        const { draw, input, output } = prepare(plain(file, params));
        const contenders = { ours: draw };
        draw();
        for (const [mode, isStrict] of Object.entries({ strict: true, default: false })) {
          for (const vectors of [1, 2, 4]) {
            const theirs = await enter(`${mode} ${vectors}`, { kernel, vectors, isStrict, isAvx2 }, input);
            assertAgrees(`Halide's ${kernel}`, theirs.pixels, output.dst.data);
            contenders[`${mode} ${vectors}`] = theirs.draw;
          }
        }
        const time = await race(contenders);
        const best = (mode) => Math.min(...[1, 2, 4].map((vectors) => time[`${mode} ${vectors}`]));
        const speed = (FRAME.width * FRAME.height) / time.ours / 1000;
        rows.push({
          kernel,
          'Mpx/s': speed,
          'over strict': best('strict') / time.ours,
          'over default': best('default') / time.ours,
        });
      }
      return withMeans(rows, ['over strict', 'over default']);
    },
  );
}

export async function llvmpipe({ pickedShaders }) {
  const peer = await startPython('llvmpipe_peer.py', ['moderngl']);
  if (!peer) return skipped("llvmpipe needs PyPI's moderngl, and Mesa's EGL (libegl1, libgl1 and libgl1-mesa-dri)");
  return withPeer(peer, flipped, async (enter) => {
    const rows = [];
    for (const { name, shader, vertex, params } of pickedShaders) {
      const { kernel, draw, input, output } = prepare({ source: shader, params, compile: { vertex } });
      const defaults = Object.entries(kernel.parameters).map(([name, { defaultValue }]) => [name, defaultValue]);
      const request = {
        shader: String(shader),
        vertex: vertex && String(vertex),
        params: { ...Object.fromEntries(defaults), ...params },
      };
      const theirs = await enter('shader', request, input);
      const time = await race({ ours: draw, theirs: theirs.draw }, 500);
      // Noise from the low digits of a sine differs between any two implementations, so this is shown and not asserted.
      const differing = 100 * disagreement(theirs.pixels, output.dst.data, 3);
      rows.push({
        shader: name,
        ms: time.ours,
        'llvmpipe ms': time.theirs,
        ratio: time.theirs / time.ours,
        '% of bytes differ': differing,
      });
    }
    return withMeans(rows, ['ratio']);
  });
}
