// Compiles the editor's text as if it were the studio's file, and keeps track of what that includes.

import { statSync } from 'node:fs';
import { basename, extname } from 'node:path';
import { messageOf } from '../core/errors.js';
import type { Diagnostic, Kernel } from '../index.js';
import { compileAt, manifestOf, Program } from '../internals.js';
import type { Compilation } from './protocol.js';

export class Compiler {
  readonly #path: string;
  /** Each with the time of its last change when it was first included. */
  readonly #neighbours = new Map<string, number>();
  /** By their text: the one that was last checked, and those that have been asked for since. */
  readonly #kernels = new Map<string, Kernel>();

  constructor(path: string) {
    this.#path = path;
    this.#watch(`${path.slice(0, path.length - extname(path).length)}.vs`);
  }

  #watch(path: string): void {
    if (!this.#neighbours.has(path)) this.#neighbours.set(path, changedAt(path));
  }

  /** Differs after any change to an included or imported file. */
  get neighbours(): string {
    const times = [...this.#neighbours].map(([path, first]) => changedAt(path) - first);
    return times.filter(Boolean).join();
  }

  async #compile(source: string): Promise<Kernel> {
    const kernel = await compileAt(this.#path, source, { filename: basename(this.#path) });
    const { includes, imports } = Program.of(kernel).files;
    for (const { name } of [...includes, ...imports]) this.#watch(name);
    this.#kernels.set(source, kernel);
    return kernel;
  }

  async kernel(source: string): Promise<Kernel> {
    return this.#kernels.get(source) ?? this.#compile(source);
  }

  async check(source: string, isForGpu: boolean): Promise<Compilation> {
    this.#kernels.clear();
    try {
      const kernel = await this.#compile(source);
      const unset = String(kernel.metadata.withoutDefault ?? '').replaceAll(' ', ', ');
      const message = `These uniforms have no default, so they are 0 until you set them: ${unset}`;
      const notices = unset ? [{ severity: 'warning', message, formatted: message, ...START } as const] : [];
      return { manifest: manifestOf(kernel, isForGpu), diagnostics: [...kernel.warnings, ...notices] };
    } catch (error) {
      const [message, { diagnostics = [] }] = [messageOf(error), error as { diagnostics?: Diagnostic[] }];
      const unplaced = { severity: 'error', message, formatted: message } as const;
      return {
        diagnostics:
          diagnostics.length > 0 ? diagnostics.map((one) => this.#inEditor(one)) : [{ ...unplaced, ...START }],
      };
    }
  }

  /** A problem in another file says where it is, since no line of the editor is its own. */
  #inEditor(diagnostic: Diagnostic): Diagnostic {
    const { file, line, message } = diagnostic;
    if (file === undefined) return diagnostic;
    this.#watch(file);
    return { ...diagnostic, ...START, message: `In ${basename(file)}, line ${line}: ${message}` };
  }
}

const START = { line: 1, column: 1, endLine: 1, endColumn: 1 };

const changedAt = (path: string) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
