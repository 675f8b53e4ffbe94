// What is stored in Redis. Jobs outlive releases, so a change here needs a new version, and the old ones must still be read.

import { lstat, realpath } from 'node:fs/promises';
import { basename, dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import type { Band, Shot } from '../batch/shot.js';
import { count, integer, isObject, pair, record } from '../core/check.js';
import { coded, show, wrongType } from '../core/errors.js';
import type { CompileOptions, PixelType } from '../index.js';

export interface Payload {
  version: 1;
  /** The kernel's file, in base 64. */
  kernel: string;
  defines?: CompileOptions['defines'];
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
  const { version, kernel, defines, shot, band } = record('payload', data);
  if (version !== 1)
    throw coded(
      new Error(`The job has payload version ${show(version)}, and this worker knows only 1. Upgrade pixelbend here`),
      'ERR_PAYLOAD_VERSION',
    );
  if (typeof kernel !== 'string') throw wrongType('payload.kernel', 'a string', kernel);
  if (!isObject(shot)) throw wrongType('payload.shot', 'an object', shot);
  if (band !== undefined) {
    const [index, bands] = pair('payload.band', band, (name, value) => count(name, value, 0));
    integer('payload.band[0]', index, 0, bands - 1);
  }
  return { version, kernel, defines, shot, band } as unknown as Payload;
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
  const way = relative(root, place);
  if (way === '' || way.split(sep)[0] === '..' || isAbsolute(way))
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
