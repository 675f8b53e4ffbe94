// What a parameter's metadata says about how to present it and fill it in.

import type { KernelInfo, ParameterInfo } from './types.js';

export interface Size {
  width: number;
  height: number;
}

function text(info: ParameterInfo, key: string): string | undefined {
  const value = info.metadata[key];
  return typeof value === 'string' ? value : undefined;
}

export function labelOf(name: string, info: ParameterInfo): string {
  return text(info, 'displayName') ?? text(info, 'aeDisplayName') ?? name;
}

/** The entries of a menu, each with its value. */
export function menuOf(info: ParameterInfo): [name: string, value: number][] | undefined {
  const entries = text(info, 'aePopupString') ?? text(info, 'enumValues') ?? text(info, 'enum');
  const [first, numbers] = [
    typeof info.minValue === 'number' ? info.minValue : 0,
    text(info, 'enumNumbers')?.split('|'),
  ];
  if (info.type !== 'int') return undefined;
  return entries?.split('|').map((entry, index) => [entry.trim(), Number(numbers?.[index] ?? first + index)]);
}

export function isColor(info: ParameterInfo): boolean {
  return (
    /^float[34]$/.test(info.type) &&
    (/^colorRGBA?$/.test(text(info, 'parameterType') ?? '') || text(info, 'aeUIControl') === 'aeColor')
  );
}

export function isPoint(info: ParameterInfo): boolean {
  return (
    info.type === 'float2' && (text(info, 'parameterType') === 'position' || text(info, 'aeUIControl') === 'aePoint')
  );
}

/** The channels of `#f80`, `#ff8800` or either with alpha, from 0 to 1. */
export function parseColor(color: string, channels: number): number[] | undefined {
  if (!/^#([\da-f]{3,4}|[\da-f]{6}|[\da-f]{8})$/i.test(color)) return undefined;
  const digits = color.length < 6 ? color.replace(/\w/g, '$&$&') : color;
  return [...(digits.match(/\w\w/g) ?? []), 'ff'].slice(0, channels).map((pair) => Number.parseInt(pair, 16) / 255);
}

/** The parameters that follow from the sizes of the pictures: `inputSize`, and points and lengths with a relative default. */
export function sizeParams(
  { parameters }: KernelInfo,
  inputs: Record<string, Size>,
  output: Size,
): Record<string, number[]> {
  const [first = output] = Object.values(inputs);
  const filled = Object.entries(parameters).flatMap(([name, info]) => {
    const { width, height } =
      Object.entries(inputs).find(([input]) => input === text(info, 'inputSizeName'))?.[1] ?? first;
    const { relativeDefaultValue: part } = info.metadata;
    if (info.type === 'float' && typeof part === 'number')
      return [[name, [Math.max(Number(info.defaultValue), part * Math.max(width, height))]]];
    const share = text(info, 'parameterType') === 'inputSize' ? [1, 1] : info.metadata.aePointRelativeDefaultValue;
    const isFilled = /^(float|int)2$/.test(info.type) && Array.isArray(share) && share.length === 2;
    return isFilled ? [[name, [width * Number(share[0]), height * Number(share[1])]]] : [];
  });
  return Object.fromEntries(filled);
}

/** The parameters that follow from a frame's place in an animation. `count` may be infinite. */
export function timeParams(
  { parameters }: KernelInfo,
  index: number,
  fps: number,
  count: number,
  time = index / fps,
): Record<string, number[]> {
  const values = new Map([
    ['time', time],
    ['timeDelta', 1 / fps],
    ['frame', index],
    ['frameRate', fps],
  ]);
  if (Number.isFinite(count) && count > 1) values.set('progress', index / (count - 1));
  const filled = Object.entries(parameters).flatMap(([name, info]) => {
    const { firstValue } = info.metadata;
    const usual = values.get(text(info, 'parameterType') ?? '');
    const value = usual !== undefined && index === 0 && typeof firstValue === 'number' ? firstValue : usual;
    return value === undefined ? [] : [[name, [info.defaultValue].flat().map(() => value)]];
  });
  return Object.fromEntries(filled);
}

/** Whether an input holds a table of colours, and no picture. */
export function isColourTable({ metadata }: KernelInfo, input: string): boolean {
  return Object.entries(metadata).some(([key, name]) => key.endsWith('colorTable') && name === input);
}

/** Whether any parameter follows from a frame's place in an animation. */
export function followsTime(info: KernelInfo): boolean {
  return Object.keys(timeParams(info, 0, 1, 2)).length > 0;
}

/** The parameter that takes a transition from 0 to 1. */
export function progressOf({ parameters }: KernelInfo): string | undefined {
  const declared = Object.entries(parameters).find(([, info]) => text(info, 'parameterType') === 'progress');
  return declared?.[0] ?? (parameters.progress?.type === 'float' ? 'progress' : undefined);
}

/** `given`, and for each parameter that it leaves out, what `automatic` has. */
export function withDefaults<T>(
  automatic: Record<string, T>,
  given: Readonly<Record<string, T | undefined>>,
): Record<string, T | undefined> {
  const isStated = ([name, value]: [string, unknown]) => value !== undefined || !Object.hasOwn(automatic, name);
  return { ...automatic, ...Object.fromEntries(Object.entries(given).filter(isStated)) };
}
