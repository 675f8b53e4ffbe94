// Shadertoy projects with mipmaps, a cube map and several passes, against llvmpipe. Both have their texture in place.
import { compileKernel, Texture } from 'pixelbend';
import { FRAME, picture } from '../cases.mjs';
import { disagreement, race, skipped } from '../measure.mjs';
import { startPython } from '../peers/install.mjs';
import { flipped, withPeer } from './compilers.mjs';

const SIDE = 512;
const tab = (body) => `void mainImage(out vec4 colour, vec2 at) {
  vec2 uv = at / iResolution.xy, p = (2.0 * at - iResolution.xy) / iResolution.y;
  ${body}
}`;
const blur = (step) =>
  tab(`colour = vec4(0.0);
  for (int i = -4; i <= 4; i++) colour += texture(iChannel0, uv + float(i) * ${step} / iResolution.xy) / 9.0;`);

const CASES = {
  'mipmapped floor': {
    isMipmapped: true,
    passes: [tab('colour = texture(iChannel0, vec2(p.x, 1.0) / (abs(p.y) + 0.02));')],
  },
  'cube-mapped ball': {
    isCube: true,
    isMipmapped: true,
    passes: [
      tab(`vec3 ray = normalize(vec3(p, 1.5)), normal = vec3(p, -sqrt(max(1.0 - dot(p, p), 0.0)));
      colour = texture(iChannel0, dot(p, p) < 1.0 ? reflect(ray, normal) : ray);`),
    ],
  },
  'blur in three passes': { passes: [tab('colour = texture(iChannel0, uv);'), blur('vec2(1, 0)'), blur('vec2(0, 1)')] },
};

function projectOf({ passes, isCube, isMipmapped }) {
  const ids = ['257', '258'];
  const sampler = { filter: isMipmapped ? 'mipmap' : 'linear', wrap: 'repeat' };
  const file = { type: isCube ? 'cubemap' : 'texture', filepath: 'picture.png', sampler };
  const renderpass = passes.map((code, index) => ({
    code,
    type: index === passes.length - 1 ? 'image' : 'buffer',
    outputs: [{ id: ids[index] }],
    inputs: [
      {
        channel: 0,
        ...(index === 0 ? file : { type: 'buffer', id: ids[index - 1], sampler: { filter: 'linear', wrap: 'clamp' } }),
      },
    ],
  }));
  return compileKernel(JSON.stringify({ renderpass }));
}

export async function samplers() {
  const peer = await startPython('samplers_peer.py', ['moderngl']);
  if (!peer) return skipped("llvmpipe needs PyPI's moderngl, and Mesa's EGL");
  const image = picture(SIDE, SIDE);
  const turn = (bytes) => (bytes.length === image.data.length ? bytes : flipped(bytes));
  return withPeer(peer, turn, async (enter) => {
    const rows = [];
    for (const [name, { passes, isCube = false, isMipmapped = false }] of Object.entries(CASES)) {
      const kernel = projectOf(CASES[name]);
      const layers = isCube ? 6 : 1;
      const data = Buffer.concat(Array(layers).fill(new Uint8Array(image.data.buffer)));
      const input = { media_picture: Texture.from({ data, width: SIDE, height: layers * SIDE }) };
      const draw = () => kernel.createOutput(FRAME.width, FRAME.height, input);
      const theirs = await enter(
        'shader',
        { passes, side: SIDE, is_cube: isCube, is_mipmapped: isMipmapped },
        { picture: image },
      );
      const time = await race({ ours: draw, theirs: theirs.draw }, 2000);
      const differing = 100 * disagreement(theirs.pixels, draw().dst.data, 3);
      rows.push({
        shader: name,
        ms: time.ours,
        'llvmpipe ms': time.theirs,
        ratio: time.theirs / time.ours,
        '% of bytes differ': differing,
      });
    }
    return rows;
  });
}
