// What the studio's server and its page say to each other.
// The public entries would bring Node's types into the page, so these come from the core.

import type { Manifest } from '../core/manifest.js';
import type { Diagnostic, Edge, PixelType } from '../core/types.js';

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
  templates: (Draft & { description: string })[];
  /** The paths of the pictures that the studio was started with. */
  images: string[];
}

export interface Compilation {
  manifest?: Manifest;
  diagnostics: Diagnostic[];
}

/** The file as it is now. */
export interface FileState {
  /** Left out if the page has this revision, or if there is no file. */
  draft?: Draft;
  /** Changes with any file that the kernels have included. */
  neighbours: string;
}

/** A place in an animation. */
export interface Playhead {
  index: number;
  fps: number;
  count: number;
}

/** All that a picture depends on. */
export interface Scene {
  source: string;
  /** For each input, the id of a picture that was uploaded. With none, it gets the one that the studio has for it. */
  inputs: { input: string; upload?: string | undefined }[];
  params: Record<string, number[]>;
  edge?: Edge | undefined;
  playhead?: Playhead | undefined;
}

/** Goes in this header, beside raw RGBA. */
export const SHAPE_HEADER = 'x-pixelbend-shape';

export interface Shape {
  width: number;
  height: number;
  pixelType: PixelType;
  /** What a {@link Scene} calls it. */
  upload?: string;
}

/** The status of a save that would overwrite a revision which the page has not seen. The body names that. */
export const CONFLICT = 409;
