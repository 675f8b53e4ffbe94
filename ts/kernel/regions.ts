import { isList } from '../core/check.js';
import { unknownName, wrongType } from '../core/errors.js';
import { native } from '../native.js';
import type { NativeRequest, Program } from './program.js';
import type { Region, Regions } from './types.js';

function checkRegion(region: unknown): number[] {
  const bounds = isList(region) ? Array.from(region) : [];
  if (bounds.length === 4 && bounds.every((bound) => typeof bound === 'number' && !Number.isNaN(bound)))
    return bounds as number[];
  throw wrongType('region', 'four numbers: [x0, y0, x1, y1]', region);
}

export function regionsOf(program: Program, request: NativeRequest): Regions {
  const binding = program.bind(request);
  const names = program.signature.inputs.map(({ name }) => name);
  const ask =
    (question: 'needed' | 'changed') =>
    (region: unknown, inputName = names[0] ?? '') => {
      const [bounds, index] = [checkRegion(region), names.indexOf(inputName)];
      if (index < 0) throw unknownName('input image', String(inputName), names);
      return native(() => binding[question](bounds, index)) as Region;
    };
  return { dod: native(() => binding.domain()) as Region, needed: ask('needed'), changed: ask('changed') };
}
