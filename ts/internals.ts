// The named exceptions: what the command line, the studio and the workers use although it is not public.
// Nothing here loads sharp, so that `--help` stays quick. What does is in `batch/index.ts`.

export { count, integer, isObject, oneOf, pair, record } from './core/check.js';
export { DEFAULT_SIZE, frameWhole } from './core/framing.js';
export { isColor, isPoint, menuOf, parseColor, type Size, timeParams } from './core/hints.js';
export { ARRAYS, checkPixels, DEFAULT_PIXEL_LIMIT, newRaster, pixelTypeOf, type Rect, toImage } from './core/image.js';
export { forEachLimited } from './core/limited.js';
export { PersistentBuffers } from './kernel/buffers.js';
export { bundled } from './kernel/bundled.js';
export { chainOf, nameInChain } from './kernel/chain.js';
export { compileProgram, toKernel } from './kernel/compile.js';
export { copier } from './kernel/convert.js';
export { compileAt, locate, readSource } from './kernel/load.js';
export { withImports } from './kernel/media.js';
export { unwrapMovie } from './kernel/movie.js';
export { isWithin } from './kernel/neighbours.js';
export { Program } from './kernel/program.js';
export { type RenderCall, renderFirst, renderNow } from './kernel/render.js';
export type { Imported, Included, SourceFiles } from './kernel/source-files.js';
export { resolverFrom } from './kernel/source-files.js';
export { addon, version } from './native.js';
export { loopedFrameAt, steadyClock } from './play/clock.js';
export { inTurn, play } from './play/player.js';
export { declarationsOf } from './plugins/declarations.js';
export { manifestOf } from './plugins/kernel-module.js';
export { usableCores } from './queue/cores.js';
export { defaultPool } from './queue/default-pool.js';
