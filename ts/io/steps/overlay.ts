// One clip on top of another.

import { between, integer, oneOf, optional, optionsOf } from '../../core/check.js';
import { wrongValue } from '../../core/errors.js';
import { lazyKernel } from '../../kernel/convert.js';
import { isDuring, shifted, shiftedClock } from '../../play/clock.js';
import { type Clip, openInput } from '../clip.js';
import { Painter } from '../painter.js';
import { filmTraitsOf, leadOf } from './combine.js';
import { checkInterval, type Interval } from './cut.js';

const GRAVITIES = [
  ...(['centre', 'center', 'north', 'east', 'south', 'west'] as const),
  ...(['northeast', 'southeast', 'southwest', 'northwest'] as const),
];

/** Where and when an overlay shows. Its own time starts at `from`. */
export interface OverlayOptions extends Interval {
  /** The side or corner that it keeps to. By default the centre. */
  gravity?: (typeof GRAVITIES)[number] | undefined;
  /** Pixels from the left edge. It wins over `gravity`. */
  left?: number | undefined;
  /** Pixels from the top edge. It wins over `gravity`. */
  top?: number | undefined;
  /** From 0 to 1. */
  opacity?: number | undefined;
}

const compositor = lazyKernel(`kernel Overlay {
  input image4 src;
  input image4 layer;
  output pixel4 dst;
  parameter float2 offset;
  parameter float opacity;
  void evaluatePixel() {
    pixel4 under = sampleNearest(src, outCoord());
    pixel4 over = sampleNearest(layer, outCoord() - offset);
    float share = over.a * opacity;
    float alpha = share + under.a * (1.0 - share);
    dst = share > 0.0 ? pixel4(mix(under.rgb, over.rgb, share / alpha), alpha) : under;
  }
}`);

export function checkOverlay(options: unknown) {
  const given = optionsOf(options, ['gravity', 'left', 'top', 'opacity', 'from', 'to'], 'throw');
  const distance = (name: string, value: unknown) => integer(name, value, -(2 ** 23), 2 ** 23);
  return {
    ...checkInterval(given),
    gravity: oneOf('gravity', given.gravity ?? 'centre', GRAVITIES),
    left: optional('left', given.left, distance),
    top: optional('top', given.top, distance),
    opacity: between('opacity', given.opacity ?? 1, 0, 1),
  };
}

/** A film is gone after its end, an animation goes round, and a still stays. */
export function overlaid(ground: Clip, layer: Clip, placement: ReturnType<typeof checkOverlay>): Clip {
  if (layer.hasNoPicture)
    throw wrongValue(`${layer.name} has no picture to lay over another. For a sound, use \`sound\``);
  const { gravity, opacity, from } = placement;
  const kept = (room: number, near: string, far: string) =>
    gravity.includes(near) ? 0 : gravity.includes(far) ? room : Math.floor(room / 2);
  const left = placement.left ?? kept(ground.size.width - layer.size.width, 'west', 'east');
  const top = placement.top ?? kept(ground.size.height - layer.size.height, 'north', 'south');
  const to =
    layer.timing && !layer.timing.durations ? Math.min(placement.to, from + layer.timing.duration) : placement.to;
  const lead = ground.timing ? ground : leadOf([layer]);
  const isLate = lead === layer && from > 0;
  return {
    ...ground,
    timing: lead?.timing && isLate ? { fps: lead.timing.fps, duration: from + lead.timing.duration } : lead?.timing,
    isConstant: ground.isConstant && layer.isConstant && from === 0 && !Number.isFinite(to),
    film: filmTraitsOf([ground, layer], [ground]),
    scaled: undefined,
    skipped: undefined,
    open(opening) {
      const grounds = openInput(ground, opening);
      const layers = openInput(layer, { ...opening, pixelType: undefined }, shiftedClock(opening.clock, -from));
      const painter = new Painter(compositor(), {}, opening);
      return {
        async at(tick) {
          if (!isDuring(tick.time, from, to)) return grounds.at(tick);
          const [src, over] = await Promise.all([grounds.at(tick), layers.at(shifted(tick, -from))]);
          const apart = (axis: 'x' | 'y') => (src?.corner[axis] ?? 0) - (over?.corner[axis] ?? 0);
          return painter.paint({ src, layer: over }, { offset: [left + apart('x'), top + apart('y')], opacity });
        },
        close() {
          grounds.close();
          layers.close();
        },
      };
    },
  };
}
