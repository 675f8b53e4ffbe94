// The call of the native compiler.

import { coded, messageOf } from '../core/errors.js';
import type { Diagnostic } from '../core/types.js';
import { type Addon, addon, native } from '../native.js';
import type { Choices } from './sampling.js';
import type { Resolver, SourceFiles } from './source-files.js';

/** Whoever runs `node --jitless` wants no executable pages, and V8 then has no WebAssembly either. */
const IS_JITLESS =
  !('WebAssembly' in globalThis) ||
  /(^|\s)--jitless\b/.test(`${process.execArgv.join(' ')} ${process.env.NODE_OPTIONS}`);

export function diagnosticOf({ isError, message, file, place, offset, help, rendered }: Addon.Message): Diagnostic {
  const [line = 1, column = 1, endLine = line, endColumn = column] = place;
  const extras = {
    ...(file === undefined ? {} : { file }),
    ...(offset === undefined ? {} : { offset }),
    ...(help === undefined ? {} : { help }),
  };
  return {
    severity: isError ? 'error' : 'warning',
    message,
    line,
    column,
    endLine,
    endColumn,
    ...extras,
    formatted: rendered,
  };
}

/** The compiler's result, or else its messages as one error. */
export function orThrow<T>(compile: () => T | Addon.Message[]): T {
  const result = native(compile);
  if (!Array.isArray(result)) return result;
  const errors = result.filter(({ isError }) => isError);
  const limit = errors.find((error) => error.limit)?.limit;
  const text = errors
    .map(({ rendered }) => rendered)
    .join('\n\n')
    .replace(/^error: /, '');
  throw coded(limit ? new RangeError(text) : new Error(text), limit ? 'ERR_LIMIT' : 'ERR_COMPILE', {
    diagnostics: result.map(diagnosticOf),
    ...(limit && { limit }),
  });
}

/** It adds to `found` what `resolve` gives. */
export function compileFiles(
  files: SourceFiles,
  resolve: Resolver | undefined,
  choices: Choices & { isForFlash?: boolean },
  found: SourceFiles['includes'] = [],
): Addon.Program {
  const { source, vertex, filename, defines, semantics, jit } = files;
  const fetch =
    resolve &&
    ((path: string, from: string): [string, Uint8Array] | string => {
      try {
        const { name, bytes } = resolve(path, from);
        found.push({ from, path, name, bytes });
        return [name, bytes];
      } catch (error) {
        return messageOf(error);
      }
    });
  const settings = {
    ...(filename !== undefined && { filename }),
    defines: Object.entries(defines),
    isForFlash: false,
    hasFlashSemantics: semantics === 'flash',
    mayGenerate: jit && !IS_JITLESS,
    ...choices,
  };
  return orThrow(() => addon.compile(source, settings, vertex, fetch));
}
