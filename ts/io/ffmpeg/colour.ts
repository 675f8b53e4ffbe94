// A film's colour tags, in ffmpeg's words.

import type { Size } from '../../core/hints.js';

export type Matrix = 'bt601' | 'bt709' | 'bt2020';

export interface Colour {
  /** The matrix from Y'CbCr. */
  space: string;
  primaries: string | undefined;
  transfer: string | undefined;
}

export const BT709: Colour = { space: 'bt709', primaries: 'bt709', transfer: 'bt709' };

/** A tag is passed on to an encoder, so it must be a plain word that ffmpeg has given. */
const stated = (tag: string | undefined) => (tag && /^(?!unknown|reserved|gbr$)[\w-]+$/.test(tag) ? tag : undefined);

/** Players take a film that names no matrix for BT.709 if it is larger than standard definition, and else for BT.601. */
export function colourOf(
  { color_space, color_primaries, color_transfer }: Partial<Record<string, string>>,
  { width, height }: Size,
): Colour {
  const isLarge = Math.max(width, height) >= 1280 || Math.min(width, height) > 576;
  const space = /^(bt709|bt470bg|smpte170m|bt2020nc)$/.exec(color_space ?? '')?.[0];
  const usual =
    color_primaries === 'bt2020' ? 'bt2020nc' : isLarge || color_space === 'smpte240m' ? 'bt709' : 'smpte170m';
  return { space: space ?? usual, primaries: stated(color_primaries), transfer: stated(color_transfer) };
}

export function matrixOf({ space }: Colour): Matrix {
  return space === 'bt709' ? 'bt709' : space === 'bt2020nc' ? 'bt2020' : 'bt601';
}

export function isHdr({ transfer }: Colour): boolean {
  return transfer === 'smpte2084' || transfer === 'arib-std-b67';
}

/** Whether its numbers mean other colours than they do in sRGB. The primaries of standard definition are near enough. */
export function isWide(colour: Colour): boolean {
  return isHdr(colour) || /^(bt2020|smpte43[12])$/.test(colour.primaries ?? '');
}

export function isSameColour(a: Colour, b: Colour): boolean {
  return a.space === b.space && a.primaries === b.primaries && a.transfer === b.transfer;
}
