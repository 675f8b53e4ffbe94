// What fusing and partial redraws save.

import { compileKernel, EffectChain, Texture } from 'pixelbend';
import { bundled, bundledSource, FRAME, picture } from '../cases.mjs';
import { assertAgrees, race } from '../measure.mjs';

const POINTWISE = ['sepia', 'invert', 'duotone', 'hue-saturation', 'posterize'];

async function fusion() {
  const [{ width, height }, kernels] = [FRAME, POINTWISE.map((name) => bundled(`${name}.pbk`))];
  const nodes = kernels.map(
    (
      { name },
      i,
    ) => `<kernel><![CDATA[${bundledSource(`${POINTWISE[i]}.pbk`)}]]></kernel><node id="n${i}" name="${name}"/>
    <connect ${i > 0 ? `fromNode="n${i - 1}" fromOutput="dst"` : 'fromImage="src"'} toNode="n${i}" toInput="src"/>`,
  );
  const graph =
    compileKernel(`<graph name="Five"><inputImage type="image4" name="src"/><outputImage type="image4" name="dst"/>
    ${nodes.join('')}<connect fromNode="n4" fromOutput="dst" toImage="dst"/></graph>`);
  const through = (between) => () =>
    kernels.reduce(
      (src, kernel, i) => kernel.createOutput(width, height, { src }, {}, { pixelType: i < 4 ? between : 'u8' }).dst,
      picture(),
    );
  const contenders = {
    fused: () => graph.createOutput(width, height, { src: picture() }).dst,
    floats: through('f32'),
    bytes: through('u8'),
  };
  assertAgrees('Five calls', contenders.floats().data, contenders.fused().data, { tolerance: 0, share: 0 });
  const time = await race(contenders, 2000);
  return ['floats', 'bytes'].map((kind) => ({
    case: `five pointwise kernels as a graph, against five calls on ${kind}`,
    ms: time.fused,
    'against ms': time[kind],
    ratio: time[kind] / time.fused,
  }));
}

async function patch() {
  const texture = Texture.from(picture(3840, 2160));
  const chain = new EffectChain(texture);
  const blur = chain.add(bundled('separable-blur.pbg'));
  chain.add(bundled('sepia.pbk'));
  let turn = 0;
  const whole = () => blur.set('radius', 4 + (turn++ % 2) / 100) && chain.render();
  const part = () => texture.setArea(picture(64, 64), 1000, 1000) ?? chain.render();
  const time = await race({ whole, part }, 2000);
  return {
    case: 'a 64 x 64 patch under a blur chain at 4K, against the full frame',
    ms: time.part,
    'against ms': time.whole,
    ratio: time.whole / time.part,
  };
}

export const graphs = async () => [...(await fusion()), await patch()];
