// What the studio's server does. No request names a path: the only files are those that it was started with,
// and those that a kernel there may include.

import { readFile } from 'node:fs/promises';
import sharp from 'sharp';
import { encodingOf, holdsAnimation, showcase, writeAtomically } from '../batch/index.js';
import { toPbj } from '../flash/index.js';
import type { Image } from '../index.js';
import { compileKernel } from '../index.js';
import { ARRAYS, bundled, count, oneOf, pixelTypeOf } from '../internals.js';
import { bend } from '../io/index.js';
import { Compiler } from './compiler.js';
import { NO_FILE, readDraft, revisionOf, textOf } from './drafts.js';
import { Pictures } from './pictures.js';
import { CONFLICT, type FileState, type Opening, type Scene, SHAPE_HEADER, type Shape } from './protocol.js';
import { Renderer } from './renderer.js';
import { TEMPLATES } from './templates.js';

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

export type Route = (request: {
  argument: string;
  query: URLSearchParams;
  body: Buffer /** Aborts when the page no longer waits. */;
  signal: AbortSignal;
}) => Reply | Promise<Reply>;

const json = (value: unknown): Reply => ({ type: 'application/json', body: JSON.stringify(value) });
const bytes = (body: Uint8Array, type = 'application/octet-stream'): Reply => ({ type, body });

const sceneOf = (body: Buffer): Scene => JSON.parse(body.toString());

function raw({ data, width, height }: Image, more?: Partial<Shape>): Reply {
  const headers = { [SHAPE_HEADER]: JSON.stringify({ width, height, pixelType: pixelTypeOf(data), ...more }) };
  return { ...bytes(new Uint8Array(data.buffer, data.byteOffset, data.byteLength)), headers };
}

function asset(file: string, type: string): Route {
  return async () => bytes(await readFile(new URL(`./page/${file}`, import.meta.url)), `${type}; charset=utf-8`);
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
  const [{ isWritable, revision }, pictures] = await Promise.all([readDraft(path), Pictures.open(images)]);
  const compiler = new Compiler(path);
  const renderer = new Renderer(compiler, pictures);
  const templates = TEMPLATES.map((template) => ({ ...template, isWritable: false }));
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
      return json({ draft, gallery, templates, images } satisfies Opening);
    },
    async 'GET file'({ query }) {
      const draft = await readDraft(path);
      const isNew = draft.revision !== NO_FILE && draft.revision !== query.get('known');
      return json({ ...(isNew && { draft }), neighbours: compiler.neighbours } satisfies FileState);
    },
    'GET image': async ({ argument, query }) =>
      raw((await pictures.clip({ input: query.get('input') ?? '' }, Number(argument))).frames[0]),
    'GET thumbnail': ({ argument }) => thumbnail(argument),
    async 'POST decode'({ body }) {
      const upload = await pictures.add(body);
      return raw((await pictures.clip({ input: '', upload }, 0)).frames[0], { upload });
    },
    'POST text': ({ body }) => json(textOf(body)),
    'POST compile': async ({ body, query }) => json(await compiler.check(body.toString(), query.has('gpu'))),
    'POST pbj': async ({ body }) => bytes(toPbj(await compiler.kernel(body.toString()))),
    'POST preview': async ({ body, query, signal }) =>
      raw(await renderer.preview(sceneOf(body), count('reduction', Number(query.get('reduction'))), signal)),
    async 'POST export'({ argument: format, body, signal }) {
      const encoding = encodingOf({ format }, '');
      const pipeline = await renderer.pipeline(sceneOf(body), holdsAnimation(encoding.format));
      return bytes(await pipeline.toBuffer({ format, signal }), `image/${encoding.format}`);
    },
    async 'POST png'({ body, query }) {
      const data = new ARRAYS[oneOf('pixelType', query.get('pixelType'), ['u8', 'u16', 'i16', 'f32'])](
        new Uint8Array(body).buffer,
      );
      const image = { data, width: Number(query.get('width')), height: Number(query.get('height')) };
      return bytes(await bend(image).toBuffer({ format: 'png' }), 'image/png');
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
