import { lazyKernel } from '../../kernel/convert.js';
import { type Clip, openInput } from '../clip.js';
import { levelsOf } from '../encode.js';
import { Painter } from '../painter.js';

const flattener = lazyKernel(`kernel Flatten {
  input image4 src;
  output pixel4 dst;
  parameter float3 background;
  void evaluatePixel() {
    pixel4 p = sampleNearest(src, outCoord());
    dst = pixel4(p.rgb * p.a + background * (1.0 - p.a), 1.0);
  }
}`);

/** A clip laid on a CSS colour. */
export async function flattened(clip: Clip, colour: string): Promise<Clip> {
  const background = (await levelsOf(colour)).slice(0, 3).map((level) => level / 255);
  return {
    ...clip,
    open(opening) {
      const source = openInput(clip, opening);
      const painter = new Painter(flattener(), {}, opening);
      return { at: (tick) => painter.paint({ src: source.at(tick) }, { background }), close: source.close };
    },
  };
}
