// Colour tables in the .cube format, as the strip of squares that `lookup-table` takes.
import { coded, show } from '../core/errors.js';
import type { Channels, Image } from '../core/types.js';
import { addon } from '../native.js';

/** The format's own limits. */
const MOST_STEPS = { LUT_1D_SIZE: 65_536, LUT_3D_SIZE: 256 };
/** The side of the cube that curves are spread over. */
const CURVE_STEPS = 65;

type Triple = [number, number, number];

interface Table {
  steps: number;
  /** The inputs that the first and the last entry stand for. */
  low: number[];
  high: number[];
  /** The index of its first entry. */
  first: number;
}

export function isCube(bytes: Uint8Array): boolean {
  return /^[ \t]*LUT_[13]D_SIZE\s/m.test(addon.decodeText(bytes.subarray(0, 2 ** 16)));
}

/** A file may have curves, a cube, or curves and then a cube. */
function parse(text: string, name: string): { curves: Table | undefined; cube: Table | undefined; levels: number[] } {
  const fail = (problem: string) => coded(new Error(`${name} is a damaged .cube file: ${problem}`), 'ERR_IMAGE');
  const [settings, levels] = [new Map<string, number[]>(), [] as number[]];
  for (const [index, line] of text.split(/\r\n?|\n/).entries()) {
    const [word = '', ...rest] = line.replace(/#.*/, '').trim().split(/\s+/);
    const numbers = [word, ...rest].map(Number);
    if (/^[A-Z][A-Z_\d]{3,}$/.test(word)) settings.set(word, numbers.slice(1));
    else if (numbers.length === 3 && numbers.every(Number.isFinite)) levels.push(...numbers);
    else if (word) throw fail(`line ${index + 1} should hold three numbers, and holds ${show(line.trim())}`);
  }
  let entries = 0;
  const [curves, cube] = Object.entries(MOST_STEPS).map(([key, most], isCube): Table | undefined => {
    if (!settings.has(key)) return undefined;
    const [[steps = 0] = [], [from = 0, to = 1] = []] = [key, key.replace('SIZE', 'INPUT_RANGE')].map((key) =>
      settings.get(key),
    );
    if (!Number.isInteger(steps) || steps < 2 || steps > most) throw fail(`${key} must be from 2 to ${most}`);
    const [low, high] = [settings.get('DOMAIN_MIN') ?? [from, from, from], settings.get('DOMAIN_MAX') ?? [to, to, to]];
    if (![0, 1, 2].every((channel) => Number(low[channel]) < Number(high[channel]))) throw fail('its domain is empty');
    const first = entries;
    entries += isCube ? steps ** 3 : steps;
    return { steps, low, high, first };
  });
  if (levels.length !== 3 * entries) throw fail(`it should have ${entries} entries, and has ${levels.length / 3}`);
  return { curves, cube, levels };
}

/** The entry before a channel's level, and how far the level lies past it. */
function locate({ steps, low, high }: Table, level: number, channel: number): [number, number] {
  const share = (level - (low[channel] as number)) / ((high[channel] as number) - (low[channel] as number));
  const place = Math.min(Math.max(share, 0), 1) * (steps - 1);
  const before = Math.min(Math.floor(place), steps - 2);
  return [before, place - before];
}

export function decodeCube(bytes: Uint8Array, name: string): Image & { channels: Channels } {
  const { curves, cube, levels } = parse(addon.decodeText(bytes), name);
  const between = (entry: number, axes: [stride: number, share: number][], channel: number): number => {
    const [[stride, share] = [0, 0], ...others] = axes;
    if (stride === 0) return levels[3 * entry + channel] as number;
    const near = between(entry, others, channel);
    return share < 1e-9 ? near : near + (between(entry + stride, others, channel) - near) * share;
  };
  const graded = (given: Triple): number[] => {
    const colour = given.map((level, channel) => {
      const [entry, share] = curves ? locate(curves, level, channel) : [0, 0];
      return curves ? between(entry, [[1, share]], channel) : level;
    });
    if (!cube) return colour;
    const places = colour.map((level, channel) => locate(cube, level, channel));
    const entry = places.reduce((sum, [before], axis) => sum + before * cube.steps ** axis, cube.first);
    const axes = places.map(([, share], axis): [number, number] => [cube.steps ** axis, share]);
    return colour.map((_, channel) => between(entry, axes, channel));
  };

  const side = Math.max(cube?.steps ?? 0, curves ? CURVE_STEPS : 0);
  const data = new Float32Array(4 * side ** 3).fill(1);
  for (let pixel = 0; pixel < side ** 3; pixel++) {
    const steps = [pixel % side, Math.floor(pixel / side ** 2), Math.floor(pixel / side) % side];
    data.set(graded(steps.map((step) => step / (side - 1)) as Triple), 4 * pixel);
  }
  return { data, width: side * side, height: side, channels: 4 };
}
