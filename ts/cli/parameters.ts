import { readFileSync } from 'node:fs';
import type { Shot } from '../batch/index.js';
import { messageOf, show, unknownName } from '../core/errors.js';
import type { Kernel, ParameterInfo } from '../index.js';
import { addon, isColor, isObject, isPoint, menuOf, nameInChain, Program, parseColor } from '../internals.js';
import { warn } from './terminal.js';

export type Values = NonNullable<Shot['params']>;

/** The argument of a flag, and which kernel of a chain it came after. */
export interface Scoped {
  link: number;
  text: string;
}

function infoOf({ parameters }: Kernel, name: string): ParameterInfo {
  if (!Object.hasOwn(parameters, name)) throw unknownName('parameter', name, Object.keys(parameters));
  return parameters[name] as ParameterInfo;
}

/** What was probably meant by a value that was refused. */
function adviceFor(name: string, info: ParameterInfo, text: string): string {
  if (info.type === 'float' && /^-?\d+,\d+$/.test(text))
    return `. For a fraction use a point: ${name}=${text.replace(',', '.')}`;
  if (!/^float[34]$/.test(info.type) || !/^\w*$/.test(text)) return '';
  return `. Colours have no names here: write '${name}=#${/^[\da-f]{6}$/i.test(text) ? text : '000080'}', in quotes`;
}

/** Ranges are only hints. But a value that lies further out than the range is wide is most likely in other units. */
function checkRange(name: string, info: ParameterInfo, values: number[]): void {
  const [least = isColor(info) ? 0 : undefined, most = isColor(info) ? 1 : undefined] = [info.minValue, info.maxValue];
  if (least === undefined || most === undefined || isPoint(info) || info.metadata.parameterType === 'inputSize') return;
  const isFar = (value: number, index: number) => {
    const [low = 0, high = 0] = [least, most].map((bound) => Number([bound].flat().at(index % [bound].flat().length)));
    return value > high + 2 * (high - low) || value < low - 2 * (high - low);
  };
  if (!values.some(isFar)) return;
  const isBytes = isColor(info) && values.every((value) => Number.isInteger(value) && value >= 0 && value <= 255);
  const advice = isBytes ? `. For levels up to 255, write '${name}=#${Buffer.from(values).toString('hex')}'` : '';
  warn(`${name}=${values} is far outside its range of ${least} to ${most}${advice}`);
}

/** The components of `1,2`, `#ff8800`, `true` or a menu entry's name. */
function parseValue(kernel: Kernel, name: string, text: string): number[] {
  const info = infoOf(kernel, name);
  const words = menuOf(info)
    ? [text]
    : text
        .replace(/^\s*\[|]\s*$/g, '')
        .split(',')
        .map((word) => word.trim());
  try {
    // The signature knows the shapes, and the words for getting them wrong.
    Program.of(kernel).signature.encode(Object.fromEntries([[name, words.length === 1 ? words[0] : words]]));
  } catch (cause) {
    throw new Error(messageOf(cause) + adviceFor(name, info, text.trim()), { cause });
  }
  const entry = Number.isNaN(Number(text))
    ? menuOf(info)?.find(([entry]) => entry.toLowerCase() === text.trim().toLowerCase())
    : undefined;
  const color = /^float[34]$/.test(info.type) ? parseColor(text.trim(), Number(info.type.at(-1))) : undefined;
  const values = entry
    ? [entry[1]]
    : (color ?? words.map((word) => Number(word === 'true' || (word !== 'false' && word))));
  checkRange(name, info, values);
  return values;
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
export function parseParameters(kernel: Kernel, args: Scoped[]): Values {
  const entries = args.flatMap(({ link, text: arg }) => {
    const isFile = arg.startsWith('@') || (!/^\s*\w+\s*=/.test(arg) && /\.json$/i.test(arg));
    const given = isFile
      ? Object.entries(readParameterFile(arg.replace(/^@/, '')))
      : [split(arg, '-p', 'name=value or a JSON file')];
    return given.map(([name, value]): [string, unknown] => [nameInChain(link, name), value]);
  });
  const text = (value: unknown) => (isObject(value) && !Array.isArray(value) ? JSON.stringify(value) : String(value));
  return Object.fromEntries(entries.map(([name, value]) => [name, parseValue(kernel, name, text(value))]));
}

/** Each argument is `name=from..to`. This gives the swept values of a frame, with both ends among the frames. */
export function parseSweeps(kernel: Kernel, args: Scoped[]): (frame: number, frames: number) => Values {
  const sweeps = args.map(({ link, text: arg }) => {
    const [own, range] = split(arg, '--sweep', 'name=from..to');
    const name = nameInChain(link, own);
    const [from, to, surplus] = range.split(/\.\.|:/).map((end) => parseValue(kernel, name, end));
    if (!from || !to || surplus) throw new Error(`--sweep takes name=from..to, not ${show(arg)}`);
    return { name, from, to, isFloat: infoOf(kernel, name).type.startsWith('float') };
  });
  return (frame, frames) => {
    const share = frames > 1 ? Math.min(1, frame / (frames - 1)) : 0;
    const between = ({ from, to, isFloat }: (typeof sweeps)[number]) =>
      from
        .map((start, i) => start * (1 - share) + (to[i] as number) * share)
        .map((value) => (isFloat ? value : Math.round(value)));
    return Object.fromEntries(sweeps.map((sweep) => [sweep.name, between(sweep)]));
  };
}
