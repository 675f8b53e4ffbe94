// The files that a kernel may bring in: those under its own folder, and those of the packages installed for it.
import { closeSync, existsSync, fstatSync, openSync, readSync, realpathSync, statSync } from 'node:fs';
import { dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import type { Resolver } from './source-files.js';

export function isWithin(folder: string, path: string): boolean {
  const way = relative(folder, path);
  return way.split(sep)[0] !== '..' && !isAbsolute(way);
}

function* ancestors(folder: string): Generator<string> {
  yield folder;
  if (dirname(folder) !== folder) yield* ancestors(dirname(folder));
}

/** The folder of the package that holds a path, if code in `home` could import that package. */
function packageOf(path: string, home: string): string | undefined {
  const modules = [...ancestors(home)]
    .map((folder) => join(folder, 'node_modules'))
    .find((folder) => isWithin(folder, path));
  if (!modules) return undefined;
  const [first = '', second = ''] = relative(modules, path).split(sep);
  return first.startsWith('@') ? join(modules, first, second) : join(modules, first);
}

function readStart(path: string, most: number): Buffer {
  // Opening a pipe would wait for its writer.
  if (!statSync(path).isFile()) throw new Error('it is not a file');
  const descriptor = openSync(path, 'r');
  try {
    const bytes = Buffer.alloc(Math.min(fstatSync(descriptor).size, most));
    return bytes.subarray(0, readSync(descriptor, bytes));
  } finally {
    closeSync(descriptor);
  }
}

/** Reads up to `most` bytes of the neighbours of the file `main`. Links may not lead out of bounds either. */
export function neighboursOf(main: string, most: number): Resolver {
  const home = resolve(dirname(main));
  const outside = () => new Error(`it lies outside the folder of ${main}, and in no installed package`);
  return (path, from) => {
    const places = [isAbsolute(path) ? path : join(dirname(from), path)];
    if (!isAbsolute(path) && !/^\.\.?[\\/]/.test(path))
      for (const folder of ancestors(resolve(dirname(from)))) places.push(join(folder, 'node_modules', path));
    const boundsOf = (place: string) =>
      packageOf(resolve(place), home) ?? (isWithin(home, resolve(place)) ? home : undefined);
    // What lies out of bounds is not looked for, so that no message tells whether it exists.
    const name = places.find((place) => boundsOf(place) && existsSync(place));
    if (name === undefined) throw boundsOf(places[0] as string) ? new Error('there is no such file') : outside();
    if (!isWithin(realpathSync(boundsOf(name) as string), realpathSync(name))) throw outside();
    return { name, bytes: readStart(name, most) };
  };
}
