export { latestOnly } from './core/latest-only.js';
export type {
  Alpha,
  Bytes,
  Channels,
  Diagnostic,
  Edge,
  Frame,
  FrameOptions,
  Image,
  Limits,
  MetadataValue,
  Output,
  ParameterInfo,
  ParameterValue,
  Params,
  PictureOptions,
  PixelbendError,
  PixelData,
  PixelType,
  RenderOptions,
  Sampling,
  Slice,
  Volume,
} from './core/types.js';
export type { Effect, EffectOptions } from './effects/effect.js';
export { EffectChain } from './effects/effect-chain.js';
export { Texture, type TextureOptions } from './effects/texture.js';
export type { ChainOptions, ChainResult } from './effects/types.js';
export { compileKernel } from './kernel/compile.js';
export { loadKernel } from './kernel/load.js';
export type { CompileOptions, Input, Kernel, KernelInstance, Region, Regions } from './kernel/types.js';
export { startThreadPool, stopThreadPoolAsync } from './queue/default-pool.js';
export { sha1 } from './queue/sha1.js';
export { threadModule, transfer } from './queue/thread-module.js';
export type { InitOptions, Job, JobOptions, WorkQueueOptions } from './queue/types.js';
export { WorkQueue } from './queue/work-queue.js';
