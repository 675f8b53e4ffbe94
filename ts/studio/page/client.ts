// The page's calls to its server. Pictures are decoded and encoded there, so that they match the command line's.

import { ARRAYS, pixelTypeOf } from '../../core/image.js';
import type { Image } from '../../core/types.js';
import { CONFLICT, type Compilation, type Opening, SHAPE_HEADER, type Shape } from '../protocol.js';

async function ask(path: string, init?: RequestInit): Promise<Response> {
  const response = await fetch(path, init).catch((error) => {
    throw error.name === 'AbortError' ? error : new Error('The studio’s server has stopped');
  });
  if (!response.ok && response.status !== CONFLICT) throw new Error(await response.text());
  return response;
}

async function imageOf(response: Response): Promise<Image> {
  const { pixelType, ...size }: Shape = JSON.parse(response.headers.get(SHAPE_HEADER) ?? '');
  return { ...size, data: new ARRAYS[pixelType](await response.arrayBuffer()) };
}

export const server = {
  opening: async (): Promise<Opening> => (await ask('opening')).json(),
  image: (index: number, input: string) => ask(`image/${index}?${new URLSearchParams({ input })}`).then(imageOf),
  decode: (body: File) => ask('decode', { method: 'POST', body }).then(imageOf),
  compile: async (body: string, signal: AbortSignal): Promise<Compilation> =>
    (await ask('compile', { method: 'POST', body, signal })).json(),
  pbj: async (body: string) => (await ask('pbj', { method: 'POST', body })).blob(),
  /** Saves only over the revision that is named. Gives the one that the file has afterwards. */
  async save(body: string, over = ''): Promise<{ isSaved: boolean; revision: string }> {
    const response = await ask(`source?${new URLSearchParams({ over })}`, { method: 'PUT', body });
    return { isSaved: response.ok, ...(await response.json()) };
  },
  async png({ data, width, height }: Image): Promise<Blob> {
    const body = new Blob([data as Uint8Array<ArrayBuffer>]);
    return (
      await ask(`png?width=${width}&height=${height}&pixelType=${pixelTypeOf(data)}`, { method: 'POST', body })
    ).blob();
  },
};
