// Files that must not outlive the process, however it ends.
import { rmSync } from 'node:fs';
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

/** Gives what `use` does, and removes the file or folder after that or at the process's end. */
export async function withTemporary<T>(path: string, use: () => Promise<T>): Promise<T> {
  const remove = () => rmSync(path, { force: true, recursive: true });
  const forget = atExit(remove);
  try {
    return await use();
  } finally {
    remove();
    forget();
  }
}
