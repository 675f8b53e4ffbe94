// What is stored in Redis. Jobs outlive releases, so a change here needs a new version, and the old ones must still be read.

import { lstat, realpath } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import type { Band, Shot } from '../batch/index.js';
import { coded, show, wrongType } from '../core/errors.js';
import type { CompileOptions, Kernel, PixelType } from '../index.js';
import type { Imported, Included, SourceFiles } from '../internals.js';
import {
  compileProgram,
  count,
  integer,
  isObject,
  isWithin,
  pair,
  record,
  resolverFrom,
  toKernel,
  withImports,
} from '../internals.js';

/** A file, with its bytes in base 64. */
type Encoded<File> = Omit<File, 'bytes'> & { bytes: string };

export interface Payload {
  /** 1 for a job that needs nothing of version 2, so that older workers can run it. */
  version: 1 | 2;
  /** The kernel's file, in base 64. */
  kernel: string;
  defines?: CompileOptions['defines'];
  /** From version 2: what the kernel's file is called by those that it includes, and the other files. */
  filename?: string | undefined;
  vertex?: string | undefined;
  includes?: Encoded<Included>[];
  imports?: Encoded<Imported>[];
  semantics?: CompileOptions['semantics'];
  /** Workers that know only version 1 generate no code anyway. */
  jit?: false | undefined;
  /** Its paths start at the shared folder, and use `/`. */
  shot: Shot;
  /** If there is one, only these rows are drawn, and each output is written as raw RGBA. */
  band?: Band | undefined;
  /** Lets the sender know its own job. Workers ignore it. */
  ticket?: string;
}

/** A job's return value: the shape of what it wrote. */
export interface Receipt {
  width: number;
  height: number;
  pixelType: PixelType;
}

export function checkPayload(data: unknown): Payload {
  const {
    version,
    kernel,
    defines,
    shot,
    band,
    filename,
    vertex,
    includes = [],
    imports = [],
    semantics,
    jit,
  } = record('payload', data);
  if (version !== 1 && version !== 2)
    throw coded(
      new Error(
        `The job has payload version ${show(version)}, and this worker knows only 1 and 2. Upgrade pixelbend here`,
      ),
      'ERR_PAYLOAD_VERSION',
    );
  if (typeof kernel !== 'string') throw wrongType('payload.kernel', 'a string', kernel);
  if (!isObject(shot)) throw wrongType('payload.shot', 'an object', shot);
  if (band !== undefined) {
    const [index, bands] = pair('payload.band', band, (name, value) => count(name, value, 0));
    integer('payload.band[0]', index, 0, bands - 1);
  }
  for (const [name, files] of Object.entries({ includes, imports })) {
    if (
      !Array.isArray(files) ||
      !files.every((file) => typeof file?.bytes === 'string' && typeof file.name === 'string')
    )
      throw wrongType(`payload.${name}`, 'a list of files', files);
  }
  if (vertex !== undefined && typeof vertex !== 'string') throw wrongType('payload.vertex', 'a string', vertex);
  return {
    version,
    kernel,
    defines,
    shot,
    band,
    filename,
    vertex,
    includes,
    imports,
    semantics,
    jit,
  } as unknown as Payload;
}

const toBase64 = (contents: string | Uint8Array) => Buffer.from(contents).toString('base64');

export function packKernel({
  source,
  defines,
  filename,
  vertex,
  includes,
  imports,
  semantics,
  jit,
}: SourceFiles): Omit<Payload, 'shot'> {
  const main = { kernel: toBase64(source), defines, ...(!jit && { jit }) };
  if (vertex === undefined && !semantics && includes.length + imports.length === 0) return { version: 1, ...main };
  const encode = <File extends Included | Imported>(file: File) => ({ ...file, bytes: toBase64(file.bytes) });
  const others = { vertex: vertex && toBase64(vertex), includes: includes.map(encode), imports: imports.map(encode) };
  return { version: 2, ...main, filename, semantics, ...others };
}

/** Compiles a job's kernel from the files in the job, and from no other. */
export async function unpackKernel({
  kernel,
  defines,
  filename,
  vertex,
  includes = [],
  imports = [],
  semantics,
  jit,
}: Payload): Promise<Kernel> {
  const decode = <File extends { bytes: string }>(file: File) => ({
    ...file,
    bytes: Buffer.from(file.bytes, 'base64'),
  });
  const options = {
    defines,
    filename,
    semantics,
    jit,
    vertex: vertex === undefined ? undefined : Buffer.from(vertex, 'base64'),
  };
  const program = compileProgram(Buffer.from(kernel, 'base64'), options, resolverFrom(includes.map(decode)));
  return toKernel(await withImports(program, { imports: imports.map(decode) }));
}

/** The real place of a path that may not exist yet. A link that leads nowhere is an error. */
async function realPlace(path: string): Promise<string> {
  const exists = await lstat(path).then(
    () => true,
    () => false,
  );
  return exists || dirname(path) === path ? realpath(path) : join(await realPlace(dirname(path)), basename(path));
}

/** The real place of a file, which must lie under `root` even after links are followed. */
export async function confine(root: string, path: unknown): Promise<string> {
  if (typeof path !== 'string') throw wrongType('a path', 'a string', path);
  const place = await realPlace(resolve(root, path));
  if (place === root || !isWithin(root, place))
    throw coded(new Error(`${path} is outside the shared folder`), 'ERR_OUTSIDE_ROOT');
  return place;
}

export async function mapPaths(shot: Shot, change: (path: string) => Promise<string>): Promise<Shot> {
  const map = async (name: string, files: unknown) =>
    Object.fromEntries(
      await Promise.all(
        Object.entries(record(name, files)).map(async ([image, path]) => [image, await change(path as string)]),
      ),
    );
  return { ...shot, inputs: await map('inputs', shot.inputs), outputs: await map('outputs', shot.outputs) };
}
