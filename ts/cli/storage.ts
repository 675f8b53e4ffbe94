// Files, with `-` for standard input and output.
import { buffer } from 'node:stream/consumers';
import { writeAtomically } from '../io/atomic.js';
import { type DecodedFile, type DecodeOptions, decodeFile } from '../io/decode.js';
import { readImageFile } from '../io/source.js';
import { writeOut } from './terminal.js';

export async function readInput(path: string, options: DecodeOptions): Promise<DecodedFile> {
  return path === '-'
    ? decodeFile(await buffer(process.stdin), 'Standard input', options)
    : readImageFile(path, options);
}

export function save(path: string, bytes: Uint8Array): Promise<void> {
  return path === '-' ? writeOut(bytes) : writeAtomically(path, bytes);
}
