// Files that must not outlive the process, however it ends.
import { randomBytes } from 'node:crypto';
import { rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onExit } from 'signal-exit';

let ignoresFileSizeSignal = false;

/** Runs `action` if the process exits or dies of a signal, until the result is called. It goes before earlier ones. */
export function atExit(action: () => void): () => void {
  // Node ignores this signal, so that the write fails with an error. It must stay that way while others are caught.
  if (!ignoresFileSizeSignal && process.platform !== 'win32') process.on('SIGXFSZ', () => {});
  ignoresFileSizeSignal = true;
  const entry = { action };
  entries.add(entry);
  stopListening ??= onExit(runAll);
  return () => {
    entries.delete(entry);
    if (entries.size === 0) setImmediate(rest).unref();
  };
}

const entries = new Set<{ action(): void }>();
let stopListening: (() => void) | undefined;

function runAll(): undefined {
  for (const { action } of [...entries].reverse()) action();
}

/** A listener makes Ctrl-C wait for the event loop, so none stays while there is nothing to do. */
function rest(): void {
  if (entries.size > 0) return;
  stopListening?.();
  stopListening = undefined;
}

export function temporaryName(folder = tmpdir()): string {
  return join(folder, `.pixelbend-${randomBytes(6).toString('hex')}.tmp`);
}

/** Removes a file when the result is called, or else at the process's end. */
export function removeLater(path: string): () => void {
  const remove = () => rmSync(path, { force: true });
  const forget = atExit(remove);
  return () => {
    remove();
    forget();
  };
}

/** An empty file that only this user can read, for the time of a run. */
export function temporaryFile(run: { defer(cleanUp: () => void): void }): string {
  const path = temporaryName();
  writeFileSync(path, '', { flag: 'wx', mode: 0o600 });
  run.defer(removeLater(path));
  return path;
}
