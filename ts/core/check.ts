// Checks for arguments. Each reads what it is given once, and returns the copy that later code uses.

import { outOfRange, unknownName, warn, wrongType } from './errors.js';

export function integer(name: string, value: unknown, least: number, most: number): number {
  if (typeof value !== 'number') throw wrongType(name, 'a number', value);
  if (Number.isInteger(value) && value >= least && value <= most) return value + 0;
  const range = most >= Number.MAX_SAFE_INTEGER ? `of at least ${least}` : `from ${least} to ${most}`;
  throw outOfRange(name, `a whole number ${range}`, value);
}

export function count(name: string, value: unknown, least = 1): number {
  return integer(name, value, least, Number.MAX_SAFE_INTEGER);
}

export function positive(name: string, value: unknown): number {
  if (typeof value !== 'number') throw wrongType(name, 'a number', value);
  if (value > 0 && Number.isFinite(value)) return value;
  throw outOfRange(name, 'a finite number above 0', value);
}

export function between(name: string, value: unknown, least: number, most = Number.MAX_VALUE): number {
  if (typeof value !== 'number') throw wrongType(name, 'a number', value);
  if (value >= least && value <= most) return value;
  throw outOfRange(
    name,
    most === Number.MAX_VALUE ? `a finite number of at least ${least}` : `from ${least} to ${most}`,
    value,
  );
}

export function flag(name: string, value: unknown): boolean {
  if (typeof value !== 'boolean') throw wrongType(name, 'true or false', value);
  return value;
}

/** What `check` gives, unless there is no value. */
export function optional<T>(name: string, value: unknown, check: (name: string, value: unknown) => T): T | undefined {
  return value === undefined ? undefined : check(name, value);
}

export function oneOf<const T extends string>(name: string, value: unknown, choices: readonly T[]): T {
  if (choices.includes(value as T)) return value as T;
  const error = typeof value === 'string' ? outOfRange : wrongType;
  throw error(name, `one of ${choices.map((choice) => `'${choice}'`).join(', ')}`, value);
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null;
}

/** An object of named values. Nothing at all counts as an empty one. */
export function record(name: string, value: unknown): Record<string, unknown> {
  if (value === undefined || value === null) return {};
  if (!isObject(value) || Array.isArray(value) || value instanceof Map) throw wrongType(name, 'a plain object', value);
  return value;
}

/** An object of options. One that is not `known` is an error, or for a call that has always let it pass, a warning. */
export function optionsOf(
  value: unknown,
  known: readonly string[],
  unknown: 'throw' | 'warn',
): Record<string, unknown> {
  const given = record('options', value);
  for (const name of Object.keys(given)) {
    if (known.includes(name)) continue;
    const error = unknownName('option', name, known);
    if (unknown === 'throw') throw error;
    warn(error.message);
  }
  return given;
}

export function isList(value: unknown): value is ArrayLike<unknown> {
  return Array.isArray(value) || (ArrayBuffer.isView(value) && 'length' in value);
}

export function pair(name: string, value: unknown, each: (name: string, value: unknown) => number): [number, number] {
  if (!isList(value) || value.length !== 2) throw wrongType(name, 'an array of two numbers', value);
  return [each(`${name}[0]`, value[0]), each(`${name}[1]`, value[1])];
}

export function optionalSignal(value: unknown): AbortSignal | undefined {
  if (value === undefined || (isObject(value) && 'aborted' in value && 'addEventListener' in value)) {
    return value as AbortSignal | undefined;
  }
  throw wrongType('signal', 'an AbortSignal', value);
}
