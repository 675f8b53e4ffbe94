// What the studio's server and its page say to each other.

import type { Manifest } from '../core/manifest.js';
import type { Diagnostic, PixelType } from '../core/types.js';

/** A kernel that the page can open. */
export interface Draft {
  /** What `pixelbend run` knows it by. */
  name: string;
  source: string;
  /** Whether it is the file that the studio may write. */
  isWritable: boolean;
  /** Of that file, as it was read. */
  revision?: string;
}

export interface Opening {
  draft: Draft;
  gallery: (Draft & { description: string })[];
  /** The paths of the pictures that the studio was started with. */
  images: string[];
}

export interface Compilation {
  manifest?: Manifest;
  diagnostics: Diagnostic[];
}

/** Goes in this header, beside raw RGBA. */
export const SHAPE_HEADER = 'x-pixelbend-shape';

export interface Shape {
  width: number;
  height: number;
  pixelType: PixelType;
}

/** The status of a save that would overwrite a revision which the page has not seen. The body names that. */
export const CONFLICT = 409;
