// A clip at another size.

import type { Size } from '../../core/hints.js';
import { lazyKernel } from '../../kernel/convert.js';
import type { Clip } from '../clip.js';
import { throughKernel } from '../painter.js';

/** As in sharp: crop to fill the frame, show all on a background, or stretch. */
export type Fit = 'cover' | 'contain' | 'fill';

export const FITS = ['cover', 'contain', 'fill'] as const;

/** Red, green, blue and alpha, from 0 to 255. */
const BLACK = [0, 0, 0, 255];

/** Lanczos's filter along one axis. It widens as the picture shrinks, so that nothing falls between the samples. */
const resampler = lazyKernel(`kernel Resample < alpha: "premultiplied"; edge: "clamp"; > {
  input image4 src;
  output pixel4 dst;
  parameter float2 axis;
  parameter float corner;
  parameter float start;
  parameter float pitch;
  void evaluatePixel() {
    float2 across = outCoord() * (1.0 - axis);
    float centre = corner + start + (dot(outCoord(), axis) - corner) * pitch;
    float spread = max(pitch, 1.0);
    float first = floor(centre - 3.0 * spread + 0.5) + 0.5;
    float4 sum = float4(0.0);
    float total = 0.0;
    for (int i = 0; i < int(ceil(6.0 * spread)); i++) {
      float angle = 3.14159265 * (first + float(i) - centre) / spread;
      float third = sin(angle / 3.0);
      float weight = abs(angle) < 1e-3 ? 1.0 : 3.0 * third * third * (3.0 - 4.0 * third * third) / (angle * angle);
      if (abs(angle) > 9.42477796) weight = 0.0;
      sum += weight * sampleNearest(src, across + axis * (first + float(i)));
      total += weight;
    }
    dst = sum / total;
  }
}`);

const padder = lazyKernel(`kernel Pad {
  input image4 src;
  output pixel4 dst;
  parameter float2 corner;
  parameter float2 margin;
  parameter float2 size;
  parameter float4 background;
  void evaluatePixel() {
    float2 at = outCoord() - margin - corner;
    bool isInside = at.x > 0.0 && at.y > 0.0 && at.x < size.x && at.y < size.y;
    dst = isInside ? sampleNearest(src, outCoord() - margin) : background;
  }
}`);

export function isSameSize(a: Size, b: Size): boolean {
  return a.width === b.width && a.height === b.height;
}

/** A side of 0 follows from the other, and keeps the proportions. */
export function completed({ width, height }: Size, own: Size): Size {
  return {
    width: width || Math.max(1, Math.round((height * own.width) / own.height)),
    height: height || Math.max(1, Math.round((width * own.height) / own.width)),
  };
}

function resampled(clip: Clip, size: Size, fit: 'cover' | 'fill'): Clip {
  const least = Math.min(clip.size.width / size.width, clip.size.height / size.height);
  const along = (side: keyof Size) => {
    const pitch = fit === 'cover' ? least : clip.size[side] / size[side];
    return { pitch, start: (clip.size[side] - pitch * size[side]) / 2 };
  };
  const narrow = { size: { width: size.width, height: clip.size.height }, pixelType: 'f32' } as const;
  const rows = throughKernel(clip, resampler(), narrow, ({ corner }) => ({
    axis: [1, 0],
    corner: corner.x,
    ...along('width'),
  }));
  const both = throughKernel(rows, resampler(), { size }, ({ corner }) => ({
    axis: [0, 1],
    corner: corner.y,
    ...along('height'),
  }));
  return { ...both, open: (opening) => both.open({ ...opening, pixelType: opening.pixelType ?? clip.pixelType }) };
}

function padded(clip: Clip, size: Size, levels: number[]): Clip {
  const { width, height } = clip.size;
  return throughKernel(clip, padder(), { size }, ({ corner }) => ({
    corner: [corner.x, corner.y],
    margin: [(size.width - width) >> 1, (size.height - height) >> 1],
    size: [width, height],
    background: levels.map((level) => level / 255),
  }));
}

/** A decoder does the scaling if it can, since it then has less to hand over. */
export function resized(clip: Clip, wanted: Size, fit: Fit, background = BLACK): Clip {
  const size = completed(wanted, clip.size);
  if (clip.hasNoPicture || isSameSize(size, clip.size)) return clip;
  const keepsShape = !wanted.width || !wanted.height;
  if (keepsShape || fit !== 'contain') {
    const how = keepsShape || fit === 'fill' ? 'fill' : 'cover';
    return clip.scaled?.(size, how) ?? resampled(clip, size, how);
  }
  const isWider = clip.size.width * size.height > clip.size.height * size.width;
  const inner = resized(clip, isWider ? { ...size, height: 0 } : { ...size, width: 0 }, 'fill');
  return isSameSize(inner.size, size) ? inner : padded(inner, size, background);
}
