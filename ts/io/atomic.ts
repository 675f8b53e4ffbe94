import {
  closeSync,
  createReadStream,
  createWriteStream,
  fchmodSync,
  fchownSync,
  fsync,
  openSync,
  type Stats,
  writeFile as writeDescriptor,
} from 'node:fs';
import { mkdir, readlink, realpath, rename, stat, writeFile } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { removeLater, temporaryName } from './temporary.js';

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
export async function writeAtomically(
  path: string,
  contents: Uint8Array | string,
  signal?: AbortSignal,
): Promise<void> {
  // A device or a pipe cannot be replaced.
  if ((await stat(path).catch(() => undefined))?.isFile() === false) return writeFile(path, contents);
  return replaceAtomically(path, (_, descriptor) => promisify(writeDescriptor)(descriptor, contents), signal);
}

/** Where a link leads, even if nothing is there yet. */
async function targetOf(path: string): Promise<string> {
  try {
    return await realpath(path);
  } catch (error) {
    if ((error as { code?: string }).code === 'ELOOP') throw error;
    const next = await readlink(path).catch(() => undefined);
    return next === undefined ? path : targetOf(resolve(dirname(path), next));
  }
}

/** The same, for a writer that takes a path or a descriptor. Missing folders are made. After an abort nothing is replaced. */
export async function replaceAtomically(
  path: string,
  write: (temporary: string, descriptor: number) => Promise<void>,
  signal?: AbortSignal,
): Promise<void> {
  const existing = await stat(path).catch(() => undefined);
  const isFile = existing?.isFile() ?? true;
  const target = isFile ? await targetOf(path) : path;
  if (!existing) await mkdir(dirname(target), { recursive: true });
  const temporary = temporaryName(isFile ? dirname(target) : undefined);
  const remove = removeLater(temporary);
  try {
    signal?.throwIfAborted();
    // Opened on this thread, so that it cannot come into being after the process has begun to exit.
    const descriptor = openSync(temporary, 'wx', isFile ? existing?.mode : 0o600);
    try {
      if (existing && isFile) inherit(descriptor, existing);
      await write(temporary, descriptor);
      // Some disks report that they are full only now, and by then the old file must still be there.
      if (existing && isFile) await promisify(fsync)(descriptor).catch(unlessUnsupported);
    } finally {
      closeSync(descriptor);
    }
    signal?.throwIfAborted();
    if (isFile) await renamePatiently(temporary, target);
    else await pipeline(createReadStream(temporary), createWriteStream(target), { ...(signal && { signal }) });
  } catch (error) {
    const { syscall, path: named = temporary, message } = Object(error) as NodeJS.ErrnoException;
    if (!syscall || named !== temporary) throw error;
    throw Object.assign(error as Error, { message: message.replace(temporary, () => path), path });
  } finally {
    remove();
  }
}

function unlessUnsupported(error: { code?: string }): void {
  if (error.code !== 'EINVAL' && error.code !== 'ENOTSUP') throw error;
}
