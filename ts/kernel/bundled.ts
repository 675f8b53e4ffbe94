// The kernels that come with the package.
import { readdirSync, statSync } from 'node:fs';
import { join, parse } from 'node:path';
import { fileURLToPath } from 'node:url';
import { packageFile } from '../package.js';

const FOLDER = fileURLToPath(packageFile('kernels'));

/** Their files, by name. */
export function bundled(): Map<string, string> {
  return new Map(
    readdirSync(FOLDER)
      .sort()
      .map((file) => [parse(file).name, join(FOLDER, file)]),
  );
}

/** Whether a word can only mean a bundled kernel: it is no path, and no file has that name. */
export function isBareName(name: string): boolean {
  return !/[\\/.]|^-?$/.test(name) && (statSync(name, { throwIfNoEntry: false })?.isDirectory() ?? true);
}
