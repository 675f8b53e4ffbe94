// What a parameter's metadata says about how to present it and fill it in. The command line and the studio share this.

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
  const entries = info.type === 'int' ? (text(info, 'aePopupString') ?? text(info, 'enum')) : undefined;
  const first = typeof info.minValue === 'number' ? info.minValue : 0;
  return entries?.split('|').map((entry, index) => [entry.trim(), first + index]);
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

/** The parameters that follow from the sizes of the pictures: `inputSize`, and points with a relative default. */
export function sizeParams(
  { parameters }: KernelInfo,
  inputs: Record<string, Size>,
  output: Size,
): Record<string, number[]> {
  const [first = output] = Object.values(inputs);
  const filled = Object.entries(parameters).flatMap(([name, info]) => {
    const { width, height } =
      Object.entries(inputs).find(([input]) => input === text(info, 'inputSizeName'))?.[1] ?? first;
    const share = text(info, 'parameterType') === 'inputSize' ? [1, 1] : info.metadata.aePointRelativeDefaultValue;
    const isFilled = /^(float|int)2$/.test(info.type) && Array.isArray(share) && share.length === 2;
    return isFilled ? [[name, [width * Number(share[0]), height * Number(share[1])]]] : [];
  });
  return Object.fromEntries(filled);
}
