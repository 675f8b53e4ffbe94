import { fstatSync, writeFileSync } from 'node:fs';
import { messageOf } from '../core/errors.js';

/** A mistake on the command line, as opposed to a failure of the work. */
export class UsageError extends Error {}

/** Whatever `check` throws counts as a mistake on the command line. */
export function usage<T>(check: () => T): T {
  try {
    return check();
  } catch (error) {
    throw new UsageError(messageOf(error), { cause: error });
  }
}

/** Text from a kernel or a file name, without the codes that would steer a terminal. */
export function printable(text: unknown): string {
  return String(text).replace(/[^\P{Cc}\n\t]/gu, '\ufffd');
}

/** An error in the words of a Unix tool: "photo.png: no such file or directory". */
export function explain(error: unknown): string {
  const { syscall, path } = error as { syscall?: string; path?: string };
  const reason = /^E[A-Z]+: ([^,]+),/.exec(messageOf(error))?.[1];
  return printable(syscall && path && reason ? `${path}: ${reason}` : messageOf(error));
}

export function printJson(value: unknown, stream: NodeJS.WritableStream = process.stdout): void {
  stream.write(`${JSON.stringify(value, null, 2)}\n`);
}

export function errorJson(error: unknown): object {
  const { code, diagnostics } = error as { code?: string; diagnostics?: unknown };
  return {
    code: code ?? (error instanceof UsageError ? 'ERR_USAGE' : undefined),
    message: explain(error),
    diagnostics,
  };
}

export function printTable(rows: string[][], indent = ''): void {
  const width = (column: number) => rows.reduce((most, row) => Math.max(most, row[column]?.length ?? 0), 0);
  const widths = rows[0]?.map((_, column) => width(column)) ?? [];
  for (const row of rows)
    console.log(printable(indent + row.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join('  ')).trimEnd());
}

/** Node writes each chunk to a file with one call, and drops what a filling disk has not taken. */
export function completeWritesToStdout(): void {
  const { stdout } = process;
  if (!fstatSync(stdout.fd).isFile()) return;
  stdout._write = (chunk: Buffer, _encoding, done) => {
    try {
      writeFileSync(stdout.fd, chunk);
      done();
    } catch (error) {
      done(error as Error);
    }
  };
}

/** Resolves when standard output has taken the bytes. If it cannot, the process ends. */
export function writeOut(bytes: Uint8Array | string): Promise<void> {
  return new Promise((resolve) => process.stdout.write(bytes, (error) => error || resolve()));
}

const CLEAR_LINE = '\r\x1b[K';
const warned = new Set<string>();
let hasBar = false;

function clearBar(): void {
  if (hasBar) process.stderr.write(CLEAR_LINE);
  hasBar = false;
}

/** Says something once, on standard error. */
export function warn(message: string): void {
  if (warned.has(message)) return;
  warned.add(message);
  clearBar();
  console.error(`pixelbend: warning: ${printable(message)}`);
}

/** Shows the library's warnings as the command's own. */
export function printWarnings(): void {
  const others = process.listeners('warning');
  process.removeAllListeners('warning').on('warning', (warning) => {
    if (warning.name === 'PixelbendWarning') warn(warning.message);
    else for (const listener of others) listener(warning);
  });
}

/** A bar on standard error, if that is a terminal. */
export class ProgressBar {
  readonly #isShown: boolean;
  #shownAt = performance.now();

  constructor(isWanted: boolean) {
    this.#isShown = isWanted && process.stderr.isTTY && process.env.TERM !== 'dumb';
    if (this.#isShown) process.on('exit', clearBar);
  }

  show(fraction: number, label = ''): void {
    if (!this.#isShown || performance.now() - this.#shownAt < 80) return;
    this.#shownAt = performance.now();
    // A line that wraps could not be written over.
    const [text, room] = [
      ` ${String(Math.floor(100 * fraction)).padStart(3)}% ${label}`,
      (process.stderr.columns || 80) - 1,
    ];
    const cells = Math.max(0, Math.min(30, room - text.length));
    const bar = '█'.repeat(Math.round(cells * fraction)).padEnd(cells, '░');
    process.stderr.write(`\r${(bar + text).slice(0, room)}\x1b[K`);
    hasBar = true;
  }

  clear(): void {
    clearBar();
  }
}
