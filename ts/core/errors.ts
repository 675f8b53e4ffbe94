/** Gives an error its stable code, and any other properties. */
export function coded<E extends Error>(error: E, code: string, details?: object): E {
  return Object.assign(error, { code }, details);
}

/** A value as an error message shows it. It runs none of the value's own code. */
export function show(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value.length > 60 ? `${value.slice(0, 60)}…` : value);
  if (typeof value === 'function') return 'a function';
  if (Array.isArray(value)) return `an array of ${value.length}`;
  return typeof value === 'object' && value !== null ? 'an object' : String(value);
}

export function wrongType(name: string, expected: string, value: unknown): TypeError {
  return coded(new TypeError(`Expected ${name} to be ${expected}, but got ${show(value)}`), 'ERR_INVALID_ARG_TYPE');
}

export function outOfRange(name: string, expected: string, value: unknown): RangeError {
  return coded(new RangeError(`Expected ${name} to be ${expected}, but got ${show(value)}`), 'ERR_OUT_OF_RANGE');
}

export function wrongValue(message: string): TypeError {
  return coded(new TypeError(message), 'ERR_INVALID_ARG_VALUE');
}

export function overLimit(limit: string, message: string): RangeError {
  return coded(new RangeError(message), 'ERR_LIMIT', { limit });
}

export function timedOut(): Error {
  return coded(new Error('The render ran out of time (the `timeout` option)'), 'ERR_TIMEOUT');
}

export function aborted(message: string, code = 'ABORT_ERR'): Error {
  return coded(new Error(message), code, { name: 'AbortError' });
}

export function messageOf(error: unknown): string {
  // Not `instanceof`, since under Jest an error of Node's own comes from another realm.
  const { message } = Object(error) as { message?: unknown };
  return typeof message === 'string' ? message : String(error);
}

const warned = new Set<string>();

/** A process warning, or in a browser a line on the console. Each text is shown once. */
export function warn(message: string): void {
  if (warned.has(message) || warned.size > 1000) return;
  warned.add(message);
  const node = (globalThis as { process?: { emitWarning?(message: string, type: string): void } }).process;
  if (node?.emitWarning) node.emitWarning(message, 'PixelbendWarning');
  else console.warn(message);
}

/** The error for a name that is not among `known`. It suggests the nearest. */
export function unknownName(kind: string, name: string, known: Iterable<string>): TypeError {
  const names = [...known];
  const [nearest] = names
    .map((other) => ({ other, edits: editDistance(name, other) }))
    .sort((a, b) => a.edits - b.edits);
  const isClose = nearest && nearest.edits <= Math.max(2, name.length / 2);
  const all = `${names.slice(0, 30).join(', ')}${names.length > 30 ? ', …' : ''}`;
  const advice = isClose ? `Did you mean ${show(nearest.other)}?` : nearest ? `There are: ${all}` : 'There are none';
  return wrongValue(`There is no ${kind} ${show(name)}. ${advice}`);
}

/** Levenshtein's distance, ignoring case, between the starts of two names. */
function editDistance(first: string, second: string): number {
  const target = [...second.slice(0, 64).toLowerCase()];
  let row = target.map((_, column) => column + 1);
  [...first.slice(0, 64).toLowerCase()].forEach((letter, line) => {
    let [diagonal, left] = [line, line + 1];
    row = row.map((above, column) => {
      left = Math.min(above + 1, left + 1, diagonal + Number(letter !== target[column]));
      diagonal = above;
      return left;
    });
  });
  return row.at(-1) ?? first.length;
}
