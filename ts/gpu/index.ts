import type { Kernel } from '../index.js';
import { Program } from '../kernel/program.js';
import { addon, native } from '../native.js';

/**
 * A GLSL ES 3.00 fragment shader that stands alone, for WebGL 2. Its uniforms are the kernel's parameters and inputs,
 * and its header says how to feed it. It has the edge and the alpha that the kernel declares.
 *
 * @throws `ERR_INVALID_ARG_VALUE` for a graph, or a shader with passes or buffers.
 */
export function toGlsl(kernel: Kernel): string {
  const { handle, signature } = Program.of(kernel);
  return native(() => addon.toGlsl(handle, signature.alpha === 'premultiplied', signature.edge));
}
