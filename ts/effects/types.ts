import type { Image, RenderOptions } from '../core/types.js';
import type { Region } from '../kernel/types.js';

/** How a chain renders. */
export type ChainOptions = Pick<
  RenderOptions,
  'pixelType' | 'channels' | 'edge' | 'alpha' | 'timeout' | 'limits' | 'signal'
>;

/** What a chain has rendered. */
export interface ChainResult {
  /** The whole picture. A later render that redraws only a part updates it in place, so copy it to keep it. */
  image: Image;
  /** The pixels that were redrawn. It is `[0, 0, 0, 0]` if nothing had changed. */
  dirty: Region;
}
