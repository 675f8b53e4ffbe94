import { readFileSync } from 'node:fs';
import type { Shot } from '../batch/shot.js';
import { isObject } from '../core/check.js';
import { messageOf, show, unknownName } from '../core/errors.js';
import { menuOf, parseColor } from '../core/hints.js';
import type { ParameterInfo } from '../core/types.js';
import { Program } from '../kernel/program.js';
import type { Kernel } from '../kernel/types.js';
import { addon } from '../native.js';

export type Values = NonNullable<Shot['params']>;

function infoOf({ parameters }: Kernel, name: string): ParameterInfo {
  if (!Object.hasOwn(parameters, name)) throw unknownName('parameter', name, Object.keys(parameters));
  return parameters[name] as ParameterInfo;
}

/** The components of `1,2`, `#ff8800`, `true` or a menu entry's name. */
function parseValue(kernel: Kernel, name: string, text: string): number[] {
  const info = infoOf(kernel, name);
  const menu = menuOf(info);
  const entry = menu?.find(([entry]) => entry.toLowerCase() === text.trim().toLowerCase());
  if (entry && Number.isNaN(Number(text))) return [entry[1]];
  if (menu && Number.isNaN(Number(text)))
    throw unknownName(
      `entry in the menu of ${name} named`,
      text,
      menu.map(([entry]) => entry),
    );
  const color = /^float[34]$/.test(info.type) ? parseColor(text.trim(), Number(info.type.at(-1))) : undefined;
  const words =
    color ??
    text
      .replace(/^\s*\[|]\s*$/g, '')
      .split(',')
      .map((word) => word.trim());
  // The signature knows the shapes, and the words for getting them wrong.
  Program.of(kernel).signature.encode(Object.fromEntries([[name, words]]));
  return words.map((word) => Number(word === 'true' || (word !== 'false' && word)));
}

function readParameterFile(path: string): Record<string, unknown> {
  const text = addon.decodeText(readFileSync(path));
  let values: unknown;
  try {
    values = JSON.parse(
      text.replace(/"(?:[^"\\\n]|\\.)*"|\s/g, (token) => (token.length > 1 || token === '\n' ? token : ' ')),
    );
  } catch (error) {
    const quote = /[“”‘’]/.exec(text)?.[0];
    const advice = quote
      ? `. It has a curly quote (${quote}, U+${quote.charCodeAt(0).toString(16).toUpperCase()}) where JSON needs a straight one`
      : '';
    throw new Error(`${path} is not JSON: ${text.trim() ? messageOf(error) : 'it is empty'}${advice}`);
  }
  if (!isObject(values) || Array.isArray(values))
    throw new Error(`${path} should hold an object of parameters, and it holds ${show(values)}`);
  return values;
}

function split(assignment: string, flag: string, form: string): [string, string] {
  const [name, text] = assignment.split(/=(.*)/s);
  if (!name || text === undefined) throw new Error(`${flag} takes ${form}, not ${show(assignment)}`);
  return [name.trim(), text];
}

/** Each argument is `name=value` or a JSON file. Later ones win. */
export function parseParameters(kernel: Kernel, args: string[]): Values {
  const entries = args.flatMap((arg): [string, unknown][] => {
    const isFile = arg.startsWith('@') || (!/^\s*\w+\s*=/.test(arg) && /\.json$/i.test(arg));
    return isFile
      ? Object.entries(readParameterFile(arg.replace(/^@/, '')))
      : [split(arg, '-p', 'name=value or a JSON file')];
  });
  const text = (value: unknown) => (isObject(value) && !Array.isArray(value) ? JSON.stringify(value) : String(value));
  return Object.fromEntries(entries.map(([name, value]) => [name, parseValue(kernel, name, text(value))]));
}

/** Each argument is `name=from..to`. This gives the swept values of a frame, with both ends among the frames. */
export function parseSweeps(kernel: Kernel, args: string[], frames: number): (frame: number) => Values {
  const sweeps = args.map((arg) => {
    const [name, range] = split(arg, '--sweep', 'name=from..to');
    const [from, to, surplus] = range.split(/\.\.|:/).map((end) => parseValue(kernel, name, end));
    if (!from || !to || surplus) throw new Error(`--sweep takes name=from..to, not ${show(arg)}`);
    return { name, from, to, isFloat: infoOf(kernel, name).type.startsWith('float') };
  });
  return (frame) => {
    const share = frames > 1 ? Math.min(1, frame / (frames - 1)) : 0;
    const between = ({ from, to, isFloat }: (typeof sweeps)[number]) =>
      from
        .map((start, i) => start * (1 - share) + (to[i] as number) * share)
        .map((value) => (isFloat ? value : Math.round(value)));
    return Object.fromEntries(sweeps.map((sweep) => [sweep.name, between(sweep)]));
  };
}
