// Whether two paths lead to one file, which need not exist yet.

import { existsSync, mkdtempSync, realpathSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, resolve, sep } from 'node:path';

/** The deepest folder of a path that exists, with links followed, and the names below it. */
function split(path: string): [folder: string, names: string[]] {
  if (existsSync(path) || dirname(path) === path) return [existsSync(path) ? realpathSync.native(path) : path, []];
  const [folder, names] = split(dirname(path));
  return [folder, [...names, basename(path)]];
}

/** Only the disk knows which spellings it takes for one, so it is asked. */
function isOneName(folder: string, first: string, second: string): boolean {
  if (first === second) return true;
  let probe: string | undefined;
  try {
    probe = mkdtempSync(join(folder, '.pixelbend-'));
    writeFileSync(join(probe, first), '');
    return existsSync(join(probe, second));
  } catch {
    // Nothing can be written there, and the real write will say so.
    return false;
  } finally {
    if (probe) rmSync(probe, { recursive: true });
  }
}

/** A set of files, however their paths are spelt. */
export class FileSet {
  /** The spellings that have been seen of each inode, or of each name that might be one. */
  readonly #seen = new Map<string, string[][]>();

  constructor(paths: Iterable<string> = []) {
    for (const path of paths) this.add(path);
  }

  #find(path: string): [key: string, names: string[], isKnown: boolean] {
    const [folder, names] = split(resolve(path));
    const { dev, ino } = statSync(folder, { bigint: true, throwIfNoEntry: false }) ?? {};
    const key = `${dev}:${ino}:${names.join(sep).normalize().toUpperCase().toLowerCase()}`;
    const isSame = (other: string[]) => other.every((name, i) => isOneName(folder, name, names[i] as string));
    return [key, names, this.#seen.get(key)?.some(isSame) ?? false];
  }

  has(path: string): boolean {
    return this.#find(path)[2];
  }

  /** Tells whether it was new. */
  add(path: string): boolean {
    const [key, names, isKnown] = this.#find(path);
    if (!isKnown) this.#seen.set(key, [...(this.#seen.get(key) ?? []), names]);
    return !isKnown;
  }
}
