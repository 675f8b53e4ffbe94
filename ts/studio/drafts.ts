// Kernel files as text for the editor.

import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { disassemble } from '../flash/index.js';
import { addon, bundled, readSource, unwrapMovie } from '../internals.js';
import type { Draft } from './protocol.js';
import { templateFor } from './templates.js';

/** The revision of a file that does not exist. */
export const NO_FILE = 'none';

export const revisionOf = (contents: Uint8Array) => createHash('sha256').update(contents).digest('hex');

const isBytecode = (contents: Uint8Array) => contents[0] === 0xa5 || contents[0] === 0xa4;

/** Bytecode, alone or in a movie, becomes assembly. */
export function textOf(file: Uint8Array): string {
  const contents = unwrapMovie(file);
  return isBytecode(contents) ? disassemble(contents) : addon.decodeText(contents);
}

export async function readDraft(path: string): Promise<Draft> {
  if (!existsSync(path))
    return { name: path, source: templateFor(path), isWritable: !/\.(pbj|sw[fc])$/i.test(path), revision: NO_FILE };
  const [[name], contents] = [[...bundled()].find(([, file]) => file === path) ?? [], await readSource(path)];
  return {
    name: name ?? path,
    source: textOf(contents),
    isWritable: !name && !isBytecode(unwrapMovie(contents)),
    revision: revisionOf(contents),
  };
}
