// Drafts with fewer pixels that still look like the picture. Which parameters are lengths is not known in general, so
// there are two ways: draw a small picture, or draw every few pixels of the large one.

import type { Setup } from '../batch/index.js';
import type { Image, Kernel, ParameterInfo, Texture } from '../index.js';
import {
  copier,
  DEFAULT_SIZE,
  frameWhole,
  isPoint,
  Program,
  type Rect,
  type RenderCall,
  renderNow,
  type Size,
} from '../internals.js';

export interface Sketch {
  kernel: Kernel;
  shot: Pick<Setup, 'params' | 'size' | 'edge' | 'outputPixel'>;
  images: Record<string, Image | Texture>;
  signal: AbortSignal;
}

export function whole({ kernel, shot: { params, size, edge, outputPixel }, images, signal }: Sketch): RenderCall {
  const program = Program.of(kernel);
  const options = { size, edge, pixelType: outputPixel, signal };
  const { request, frame } = frameWhole(program, [images, params, options], { fallback: DEFAULT_SIZE });
  return { program, request, frame, span: frame };
}

const isLength = ({ metadata }: ParameterInfo) => 'relativeDefaultValue' in metadata;

/** A shader works from 0 to 1, and a kernel may declare its lengths. */
export function scalesWithPicture({ metadata, parameters }: Kernel): boolean {
  return 'dialect' in metadata || Object.values(parameters).some(isLength);
}

/** For {@link sparse}: a kernel that steps to its neighbours then steps as it would at full size. */
export function withUnitPixels(source: string): string {
  return source.replace(/\bpixelSize\s*\(\s*\w+\s*\)/g, 'float2(1.0)');
}

/** One pixel in so many, across and down. Larger pixels leave every coordinate and length as it is. */
export function sparse(sketch: Sketch, reduction: number): RenderCall {
  const call = whole(sketch);
  const frame = call.frame.map((length) => Math.ceil(length / reduction)) as Rect;
  call.request.pixelSize = [reduction, reduction];
  return { ...call, frame, span: frame };
}

/** The same on smaller pictures, with points and lengths to match. */
export function scaled(sketch: Sketch, reduction: number): RenderCall {
  const { kernel, shot, images, signal } = sketch;
  const [, , width, height] = whole(sketch).frame;
  const shrink = (src: Image | Texture): Image => {
    const copy = sparse({ kernel: copier(), shot: { edge: 'clamp' }, images: { src }, signal }, reduction);
    return { ...(renderNow(copy).dst as Image), pixelSize: [1, 1] };
  };
  // A picture of another size is a table or a texture, whose own pixels matter.
  const fills = (image: Size) => image.width === width && image.height === height;
  const small = Object.entries(images).map(([name, image]) => [name, fills(image) ? shrink(image) : image]);
  const params = Object.entries(shot.params ?? {}).map(([name, value]) => {
    const info = kernel.parameters[name];
    const isInPixels = info && (isLength(info) || isPoint(info) || info.metadata.parameterType === 'mouse');
    return [name, isInPixels ? [value].flat().map((length) => Number(length) / reduction) : value];
  });
  const size: Setup['size'] = [Math.ceil(width / reduction), Math.ceil(height / reduction)];
  return whole({
    ...sketch,
    shot: { ...shot, params: Object.fromEntries(params), size },
    images: Object.fromEntries(small),
  });
}
