// Jest, and Node without `require` of ES modules, load a second copy of the library. What must be one is kept here.
import { version } from './package.js';

const KEY = Symbol.for(`pixelbend ${version}`);
const holder = globalThis as { [KEY]?: Map<string, unknown> };
if (!holder[KEY]) Object.defineProperty(holder, KEY, { value: new Map() });
const values = holder[KEY] as Map<string, unknown>;

/** What `make` gave when any copy first asked for this name. */
export function shared<T>(name: string, make: () => T): T {
  if (!values.has(name)) values.set(name, make());
  return values.get(name) as T;
}
