import { randomBytes } from 'node:crypto';
import { closeSync, fchmodSync, fchownSync, openSync, rmSync, type Stats, writeFile as writeDescriptor } from 'node:fs';
import { mkdir, realpath, rename, stat, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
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

/** Windows refuses to replace a file while another program has it open, which a virus scanner does for a moment. */
async function renamePatiently(from: string, to: string): Promise<void> {
  for (let delay = 10; ; delay *= 2) {
    try {
      return await rename(from, to);
    } catch (error) {
      const isBusy =
        process.platform === 'win32' && /^E(PERM|ACCES|BUSY)$/.test(`${(error as { code?: string }).code}`);
      if (!isBusy || delay > 1500) throw error;
      await sleep(delay);
    }
  }
}

/** Writes beside the file and then renames, so that it is never seen half written, and an exit leaves nothing behind. */
export async function writeAtomically(path: string, contents: Uint8Array | string): Promise<void> {
  // A device or a pipe cannot be replaced.
  if ((await stat(path).catch(() => undefined))?.isFile() === false) return writeFile(path, contents);
  return replaceAtomically(path, (_, descriptor) => promisify(writeDescriptor)(descriptor, contents));
}

/** The same, for a writer that takes a path or a descriptor. Missing folders are made. */
export async function replaceAtomically(
  path: string,
  write: (temporary: string, descriptor: number) => Promise<void>,
): Promise<void> {
  const existing = await stat(path).catch(() => undefined);
  if (!existing) await mkdir(dirname(path), { recursive: true });
  const target = existing ? await realpath(path) : path;
  const temporary = join(dirname(target), `.pixelbend-${randomBytes(6).toString('hex')}.tmp`);
  if (unfinished.size === 0) process.on('exit', sweep);
  unfinished.add(temporary);
  try {
    // Opened on this thread, so that it cannot come into being after the sweep.
    const descriptor = openSync(temporary, 'wx', existing?.mode);
    if (existing) inherit(descriptor, existing);
    await write(temporary, descriptor).finally(() => closeSync(descriptor));
    await renamePatiently(temporary, target);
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
