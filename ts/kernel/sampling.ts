// The sampling that a call asks for, as the compiler takes it.

import { integer, oneOf, optional, optionsOf, record } from '../core/check.js';
import { unknownName, wrongValue } from '../core/errors.js';
import type { Settings } from '../core/request.js';
import { EDGES, type Signature } from '../core/signature.js';
import type { Addon } from '../native.js';

export type SamplingOptions = Partial<Pick<Settings, 'edge' | 'sampling' | 'supersample'>>;
export type Choices = Pick<Addon.CompileSettings, 'edge' | 'sampling' | 'supersample' | 'wantsSound'>;

const FILTERS = ['nearest', 'linear', 'mipmap'];
const MOST_SAMPLES_ACROSS = 16;

export function checkSampling({ info }: Signature, { edge, sampling, supersample = 1 }: SamplingOptions): Choices {
  const inputs = Object.entries(record('sampling', sampling)).map(([name, given]): [string, string] => {
    if (!Object.hasOwn(info.inputImages, name)) throw unknownName('input image', name, Object.keys(info.inputImages));
    const own = optionsOf(record(`sampling.${name}`, given), ['edge', 'filter'], 'throw');
    if (own.filter !== undefined && !('dialect' in info.metadata))
      throw wrongValue(`${info.name} names its own filter in each sample. \`filter\` is for shaders`);
    const words = [
      optional(`sampling.${name}.edge`, own.edge, (name, value) => oneOf(name, value, EDGES)),
      optional(`sampling.${name}.filter`, own.filter, (name, value) => oneOf(name, value, FILTERS)),
    ];
    return [name, words.join(' ')];
  });
  return {
    ...(edge && { edge }),
    sampling: inputs,
    supersample: integer('supersample', supersample, 1, MOST_SAMPLES_ACROSS),
  };
}
