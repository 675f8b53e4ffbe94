import { lazyKernel } from '../../kernel/convert.js';
import type { Clip } from '../clip.js';
import { levelsOf } from '../encode.js';
import { throughKernel } from '../painter.js';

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
  return throughKernel(clip, flattener(), {}, () => ({ background }));
}
