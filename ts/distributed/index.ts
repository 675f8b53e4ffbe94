export type { Shot } from '../batch/index.js';
export type { QueueOptions } from './connection.js';
export { type KernelSource, RenderQueue } from './render-queue.js';
export { RenderWorker, type RenderWorkerOptions } from './render-worker.js';
