// What the studio's server does. No request names a path: the only files are those that it was started with,
// and those that a kernel there may include.

import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { basename } from 'node:path';
import sharp from 'sharp';
import { showcase, standIn } from '../batch/showcase.js';
import { oneOf } from '../core/check.js';
import { messageOf } from '../core/errors.js';
import { ARRAYS, pixelTypeOf } from '../core/image.js';
import type { Diagnostic, Image } from '../core/types.js';
import { disassemble, toPbj } from '../flash/bytecode.js';
import { writeAtomically } from '../io/atomic.js';
import { checkEncoding, encode, still } from '../io/encode.js';
import { readImage } from '../io/index.js';
import { bundled } from '../kernel/bundled.js';
import { compileKernel } from '../kernel/compile.js';
import { compileAt, readSource } from '../kernel/load.js';
import { addon } from '../native.js';
import { manifestOf } from '../plugins/kernel-module.js';
import { CONFLICT, type Compilation, type Draft, type Opening, SHAPE_HEADER } from './protocol.js';

export interface Files {
  /** The kernel, which need not exist yet. */
  path: string | undefined;
  images: string[];
}

export interface Reply {
  status?: number;
  type: string;
  body: string | Uint8Array;
  headers?: Record<string, string>;
}

export type Route = (request: { argument: string; query: URLSearchParams; body: Buffer }) => Reply | Promise<Reply>;

const json = (value: unknown): Reply => ({ type: 'application/json', body: JSON.stringify(value) });
const bytes = (body: Uint8Array, type = 'application/octet-stream'): Reply => ({ type, body });

function raw({ data, width, height }: Image): Reply {
  const headers = { [SHAPE_HEADER]: JSON.stringify({ width, height, pixelType: pixelTypeOf(data) }) };
  return { ...bytes(new Uint8Array(data.buffer, data.byteOffset, data.byteLength)), headers };
}

function asset(file: string, type: string): Route {
  return async () => bytes(await readFile(new URL(`./page/${file}`, import.meta.url)), `${type}; charset=utf-8`);
}

async function compilation(source: string, path: string): Promise<Compilation> {
  try {
    const kernel = await compileAt(path, source, { filename: basename(path) });
    return { manifest: manifestOf(kernel), diagnostics: kernel.warnings };
  } catch (error) {
    const [message, place] = [messageOf(error), { line: 1, column: 1, endLine: 1, endColumn: 1 }];
    return {
      diagnostics: (error as { diagnostics?: Diagnostic[] }).diagnostics ?? [
        { severity: 'error', message, formatted: message, ...place },
      ],
    };
  }
}

const NO_FILE = 'none';
const revisionOf = (contents: Uint8Array) => createHash('sha256').update(contents).digest('hex');

async function readDraft(path: string): Promise<Draft> {
  const [name] = [...bundled()].find(([, file]) => file === path) ?? [];
  if (!existsSync(path))
    return {
      name: path,
      source: await readFile(bundled().get('vignette') as string, 'utf8'),
      isWritable: true,
      revision: NO_FILE,
    };
  const contents = await readSource(path);
  const isBytecode = contents[0] === 0xa5 || contents[0] === 0xa4;
  return {
    name: name ?? path,
    source: isBytecode ? disassemble(contents) : addon.decodeText(contents),
    isWritable: !name && !isBytecode,
    revision: revisionOf(contents),
  };
}

async function thumbnail(name: string): Promise<Reply> {
  if (!bundled().has(name)) throw new Error('There is no such kernel');
  const { data, width, height } = await showcase(name);
  return bytes(
    await sharp(data, { raw: { width, height, channels: 4 } })
      .resize(360, 240, { fit: 'fill' })
      .webp()
      .toBuffer(),
    'image/webp',
  );
}

export async function routesFor({
  path = bundled().get('twirl') as string,
  images,
}: Files): Promise<Map<string, Route>> {
  // What is wrong with a file shows in the terminal, before the page opens.
  const [{ isWritable, revision }, pictures] = await Promise.all([
    readDraft(path),
    Promise.all(images.map((image) => readImage(image))),
  ]);
  const gallery = await Promise.all(
    [...bundled().values()].map(async (file) => {
      const draft = await readDraft(file);
      return { ...draft, description: String(compileKernel(draft.source).metadata.description) };
    }),
  );
  /** What a page has last seen of the file, for a save that does not say. */
  let seen = revision;
  const routes: Record<string, Route> = {
    'GET ': asset('index.html', 'text/html'),
    'GET main.js': asset('main.js', 'text/javascript'),
    'GET style.css': asset('style.css', 'text/css'),
    'GET opening': async () => {
      const draft = await readDraft(path);
      seen = draft.revision;
      return json({ draft, gallery, images } satisfies Opening);
    },
    'GET image': async ({ argument, query }) =>
      raw(pictures[Number(argument)] ?? (await standIn(query.get('input') ?? '', Number(argument)))),
    'GET thumbnail': ({ argument }) => thumbnail(argument),
    'POST decode': async ({ body }) => raw(await readImage(body)),
    'POST compile': async ({ body }) => json(await compilation(body.toString(), path)),
    'POST pbj': async ({ body }) => bytes(toPbj(await compileAt(path, body.toString()))),
    async 'POST png'({ body, query }) {
      const data = new ARRAYS[oneOf('pixelType', query.get('pixelType'), ['u8', 'u16', 'i16', 'f32'])](
        new Uint8Array(body).buffer,
      );
      return bytes(
        await encode(
          still({ data, width: Number(query.get('width')), height: Number(query.get('height')) }),
          checkEncoding({ format: 'png' }),
        ),
        'image/png',
      );
    },
    async 'PUT source'({ body, query }) {
      if (!isWritable) throw new Error('The studio was not started with a file to save to');
      const current = (await readDraft(path)).revision;
      if (current !== NO_FILE && current !== (query.get('over') ?? seen))
        return { ...json({ revision: current }), status: CONFLICT };
      await writeAtomically(path, body);
      seen = revisionOf(body);
      return json({ revision: seen });
    },
  };
  return new Map(Object.entries(routes));
}
