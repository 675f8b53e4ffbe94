// Arithmetic on regions, as `crates/render` does it.

import { MAX_COORDINATE, type Rect } from '../core/image.js';

/** `[x0, y0, x1, y1]` */
export type Bounds = [number, number, number, number];

export const NOWHERE: Bounds = [0, 0, 0, 0];
export const EVERYWHERE: Bounds = [-Infinity, -Infinity, Infinity, Infinity];

export const isEmpty = ([x0, y0, x1, y1]: Bounds) => !(x0 < x1 && y0 < y1);
export const toRect = ([x0, y0, x1, y1]: Bounds): Rect => [x0, y0, x1 - x0, y1 - y0];
export const toBounds = ([x, y, width, height]: Rect): Bounds => [x, y, x + width, y + height];

/** Applies a function to each bound, with its axis and whether it is an upper one. */
export function each(
  bounds: readonly number[],
  change: (bound: number, axis: 0 | 1, isUpper: boolean) => number,
): Bounds {
  return bounds.map((bound, i) => change(bound, (i % 2) as 0 | 1, i > 1)) as Bounds;
}

export function union(a: Bounds, b: Bounds): Bounds {
  if (isEmpty(a) || isEmpty(b)) return isEmpty(a) ? (isEmpty(b) ? NOWHERE : b) : a;
  return each(a, (bound, axis, isUpper) =>
    isUpper ? Math.max(bound, b[axis + 2] as number) : Math.min(bound, b[axis]),
  );
}

export function intersection(a: Bounds, b: Bounds): Bounds {
  const common = each(a, (bound, axis, isUpper) =>
    isUpper ? Math.min(bound, b[axis + 2] as number) : Math.max(bound, b[axis]),
  );
  return isEmpty(common) ? NOWHERE : common;
}

/** The pixels that a region touches. */
export function toPixels(region: Bounds, pixelSize: [number, number]): Bounds {
  if (isEmpty(region)) return NOWHERE;
  return each(region, (bound, axis, isUpper) => {
    const steps = Math.fround(bound / Math.fround(pixelSize[axis]));
    const slack = pixelSize[axis] === 1 ? 0 : Math.min(Math.abs(steps), 1e6) * 2 ** -22;
    return Math.max(
      -MAX_COORDINATE,
      Math.min(MAX_COORDINATE, isUpper ? Math.ceil(steps - slack) : Math.floor(steps + slack)),
    );
  });
}

/** Pixels of an image that include all that samples within `read` land on. */
export function landing(read: Bounds, domain: Bounds, repeats: boolean): Bounds {
  if (isEmpty(read) || isEmpty(domain)) return NOWHERE;
  return each(read, (bound, axis, isUpper) => {
    const [start, end] = [domain[axis], domain[axis + 2] as number];
    if (repeats && (read[axis] < start || (read[axis + 2] as number) > end)) return isUpper ? end : start;
    return Math.max(start + Number(isUpper), Math.min(end - Number(!isUpper), bound));
  });
}
