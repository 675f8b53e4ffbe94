import { randomBytes } from 'node:crypto';
import { closeSync, fchmodSync, fchownSync, openSync, rmSync, type Stats, writeFile as writeDescriptor } from 'node:fs';
import { realpath, rename, stat, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';

const unfinished = new Set<string>();

function sweep(): void {
  for (const path of unfinished) rmSync(path, { force: true });
}

/** The mode that a file is created with loses the bits of the umask. Some disks, and some users, can set neither. */
function inherit(descriptor: number, { mode, uid, gid }: Stats): void {
  for (const change of [() => fchownSync(descriptor, uid, gid), () => fchmodSync(descriptor, mode)]) {
    try {
      change();
    } catch {}
  }
}

/** Writes beside the file and then renames, so that it is never seen half written, and an exit leaves nothing behind. */
export async function writeAtomically(path: string, contents: Uint8Array | string): Promise<void> {
  const existing = await stat(path).catch(() => undefined);
  // A device or a pipe cannot be replaced.
  if (existing && !existing.isFile()) return writeFile(path, contents);
  const target = existing ? await realpath(path) : path;
  const temporary = join(dirname(target), `.pixelbend-${randomBytes(6).toString('hex')}.tmp`);
  if (unfinished.size === 0) process.on('exit', sweep);
  unfinished.add(temporary);
  try {
    // Opened on this thread, so that it cannot come into being after the sweep.
    const descriptor = openSync(temporary, 'wx', existing?.mode);
    if (existing) inherit(descriptor, existing);
    await promisify(writeDescriptor)(descriptor, contents).finally(() => closeSync(descriptor));
    await rename(temporary, target);
  } catch (error) {
    rmSync(temporary, { force: true });
    throw error instanceof Error
      ? Object.assign(error, { message: error.message.replace(temporary, () => path), path })
      : error;
  } finally {
    unfinished.delete(temporary);
    if (unfinished.size === 0) process.off('exit', sweep);
  }
}
