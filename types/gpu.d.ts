// Generated from ts/ by `npm run build`.

import { Kernel } from 'pixelbend';

/**
 * A GLSL ES 3.00 fragment shader that stands alone, for WebGL 2. Its uniforms are the kernel's parameters and inputs,
 * and its header says how to feed it. It has the edge and the alpha that the kernel declares.
 *
 * @throws `ERR_INVALID_ARG_VALUE` for a graph, or a shader with passes or buffers.
 */
declare function toGlsl(kernel: Kernel): string;

export { toGlsl };
