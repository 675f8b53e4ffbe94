// A structured clone turns a Buffer into a Uint8Array, and drops most of an error. This lists what would be lost
// beside the value. One clone keeps the identity of objects, so the other side can put it all back.

import { types } from 'node:util';
import { isObject } from '../../core/check.js';

type Repair = Uint8Array | [error: Error, visible: object, hidden: object];

export type Packed<T> = [value: T, repairs?: Repair[]];

const HIDDEN = ['name', 'message', 'stack', 'cause', 'errors'];
const CLASSES = [AggregateError, EvalError, RangeError, ReferenceError, SyntaxError, TypeError, URIError];

const isError = (value: unknown): value is Error => value instanceof Error || types.isNativeError(value);

function isCloneable(value: unknown): boolean {
  try {
    structuredClone(value);
    return true;
  } catch {
    return false;
  }
}

/** An error's properties, less those that cannot be cloned. The errors among them go through `copy`. */
function propertiesOf(error: Error, copy = (inner: Error) => inner): [visible: object, hidden: object] {
  const pick = (keys: string[]) =>
    Object.fromEntries(
      keys
        .filter((key) => key in error)
        .map((key) => [key, Reflect.get(error, key)])
        .map(([key, value]) => [
          key,
          key === 'errors' && Array.isArray(value) ? value.map(copyIfError) : copyIfError(value),
        ])
        .filter(([, value]) => isCloneable(value)),
    );
  const copyIfError = (value: unknown) => (isError(value) ? copy(value) : value);
  const visible = [...Object.keys(error), 'code'].filter((key) => key === 'errors' || !HIDDEN.includes(key));
  return [pick(visible), pick(HIDDEN.filter((key) => !visible.includes(key)))];
}

function restore(error: Error, visible: object, hidden: object): Error {
  for (const [properties, enumerable] of [
    [hidden, false],
    [visible, true],
  ] as const) {
    for (const [key, value] of Object.entries(properties))
      Object.defineProperty(error, key, { value, enumerable, writable: true, configurable: true });
  }
  return error.name === 'AggregateError' ? Object.setPrototypeOf(error, AggregateError.prototype) : error;
}

/** What lies directly inside an object. No getter runs, since the clone will run it. */
function* contentsOf(object: object): Iterable<unknown> {
  if (types.isMap(object)) yield* object.keys();
  if (types.isMap(object) || types.isSet(object)) yield* object.values();
  else for (const key of Object.keys(object)) yield Object.getOwnPropertyDescriptor(object, key)?.value;
}

export function pack<T>(value: T): Packed<T> {
  if (!isObject(value)) return [value];
  const [found, repairs] = [new Set<object>([value]), [] as Repair[]];
  for (const object of found) {
    if (ArrayBuffer.isView(object)) {
      if (Buffer.isBuffer(object)) repairs.push(object);
    } else if (isError(object)) {
      const properties = propertiesOf(object);
      repairs.push([object, ...properties]);
      for (const inner of properties) found.add(inner);
    } else {
      for (const inner of Array.isArray(object) ? Object.values(object) : contentsOf(object))
        if (isObject(inner)) found.add(inner);
    }
  }
  return repairs.length > 0 ? [value, repairs] : [value];
}

/** Packs whatever was thrown, leaving out the parts that cannot be cloned. */
export function packThrown(thrown: unknown): Packed<unknown> {
  const copies = new Map<Error, Error>();
  const copy = (error: Error): Error => {
    const known = copies.get(error);
    if (known) return known;
    const own = Object.setPrototypeOf(new Error(), (CLASSES.find((kind) => error instanceof kind) ?? Error).prototype);
    copies.set(error, own);
    return restore(own, ...propertiesOf(error, copy));
  };
  try {
    const packed = pack(isError(thrown) ? copy(thrown) : thrown);
    structuredClone(packed);
    return packed;
  } catch {
    return pack(new Error('A job threw a value that cannot be cloned'));
  }
}

/** Takes a clone of what {@link pack} gave. */
export function unpack<T>([value, repairs]: Packed<T>): T {
  for (const repair of repairs ?? []) {
    if (Array.isArray(repair)) restore(...repair);
    else Object.setPrototypeOf(repair, Buffer.prototype);
  }
  return value;
}
