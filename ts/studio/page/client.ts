// The page's calls to its server. Pictures are decoded, rendered and encoded there, so that they match the command line's.

import { ARRAYS } from '../../core/image.js';
import type { Image } from '../../core/types.js';
import {
  CONFLICT,
  type Compilation,
  type FileState,
  type Opening,
  type Scene,
  SHAPE_HEADER,
  type Shape,
} from '../protocol.js';

async function ask(path: string, init?: RequestInit): Promise<Response> {
  const response = await fetch(path, init).catch((error) => {
    throw error.name === 'AbortError' ? error : new Error('The studio’s server has stopped');
  });
  if (!response.ok && response.status !== CONFLICT) throw new Error(await response.text());
  return response;
}

async function imageOf(response: Response): Promise<Image & Pick<Shape, 'upload'>> {
  const { pixelType, ...size }: Shape = JSON.parse(response.headers.get(SHAPE_HEADER) ?? '');
  return { ...size, data: new ARRAYS[pixelType](await response.arrayBuffer()) };
}

const post = (path: string, body: BodyInit, signal?: AbortSignal) =>
  ask(path, { method: 'POST', body, signal: signal ?? null });

export const server = {
  opening: async (): Promise<Opening> => (await ask('opening')).json(),
  image: (index: number, input: string) => ask(`image/${index}?${new URLSearchParams({ input })}`).then(imageOf),
  file: async (known = ''): Promise<FileState> => (await ask(`file?${new URLSearchParams({ known })}`)).json(),
  decode: (file: File) => post('decode', file).then(imageOf),
  text: async (file: File): Promise<string> => (await post('text', file)).json(),
  compile: async (source: string, isForGpu: boolean, signal: AbortSignal): Promise<Compilation> =>
    (await post(isForGpu ? 'compile?gpu' : 'compile', source, signal)).json(),
  pbj: async (source: string) => (await post('pbj', source)).blob(),
  preview: (scene: Scene, reduction: number, signal: AbortSignal) =>
    post(`preview?reduction=${reduction}`, JSON.stringify(scene), signal).then(imageOf),
  /** A format that can hold an animation gets every frame. */
  export: async (scene: Scene, format: string) => (await post(`export/${format}`, JSON.stringify(scene))).blob(),
  /** Saves only over the revision that is named. Gives the one that the file has afterwards. */
  async save(body: string, over = ''): Promise<{ isSaved: boolean; revision: string }> {
    const response = await ask(`source?${new URLSearchParams({ over })}`, { method: 'PUT', body });
    return { isSaved: response.ok, ...(await response.json()) };
  },
};
