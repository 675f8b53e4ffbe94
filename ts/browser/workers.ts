// A pool of web workers that all kernels of a page share. It needs no shared memory, and so no special headers.

import type { Raster, Rect } from '../core/image.js';
import type { Manifest } from '../core/manifest.js';
import type { Call } from './call.js';

/** The bundled text of `worker.ts`, which the build fills in. */
declare const WORKER_SOURCE: string;

/** A worker that is still drawing this many milliseconds after an abort is ended. */
const GRACE = 200;

/** A worker keeps the last manifest and the last call that it was sent. */
export interface WorkerMessage {
  manifest: Manifest | undefined;
  call: Call | undefined;
  window: Rect;
  timeout: number;
}

export type Reply = { pictures: Raster[] } | { message: string; details: object };

export interface DrawTask {
  manifest: Manifest;
  call: Call;
  window: Rect;
  deadline: number;
  signal: AbortSignal;
  /** Does the same on this thread. */
  drawHere(): Raster[];
}

interface PoolWorker {
  worker: Worker;
  last?: WeakRef<Call>;
  manifest?: Manifest;
}

export const WORKERS = Math.min(8, globalThis.navigator?.hardwareConcurrency ?? 1);

const idle: PoolWorker[] = [];
const waiting: (() => void)[] = [];
let busy = 0;
let url: string | undefined;
/** False outside a browser, and under a content security policy that forbids them. */
let hasWorkers = typeof Worker === 'function';

function startWorker(): PoolWorker {
  url ??= URL.createObjectURL(new Blob([WORKER_SOURCE], { type: 'text/javascript' }));
  return { worker: new Worker(url, { name: 'pixelbend' }) };
}

/** Gives nothing if the worker could not start, or had to be ended. */
function ask({ manifest, call, window, deadline, signal }: DrawTask): Promise<Reply | undefined> {
  return new Promise((resolve) => {
    const pooled = idle.pop() ?? startWorker();
    let timer: number | undefined;
    const abort = () => {
      timer = setTimeout(end, GRACE);
    };
    const end = (reply?: Reply) => {
      clearTimeout(timer);
      signal.removeEventListener('abort', abort);
      if (reply) idle.push(pooled);
      else pooled.worker.terminate();
      resolve(reply);
    };
    signal.addEventListener('abort', abort);
    pooled.worker.onmessage = ({ data }) => end(data);
    pooled.worker.onerror = () => {
      hasWorkers = false;
      end();
    };
    const message = {
      manifest: pooled.manifest === manifest ? undefined : manifest,
      call: pooled.last?.deref() === call ? undefined : call,
      window,
      timeout: deadline - performance.now(),
    };
    Object.assign(pooled, { manifest, last: new WeakRef(call) });
    pooled.worker.postMessage(message satisfies WorkerMessage);
  });
}

async function drawInTurn(task: DrawTask): Promise<Raster[]> {
  if (busy < WORKERS) busy++;
  else await new Promise<void>((resolve) => waiting.push(resolve));
  try {
    task.signal.throwIfAborted();
    const reply = hasWorkers
      ? await ask(task).catch(() => undefined)
      : await new Promise<undefined>((resolve) => setTimeout(resolve));
    task.signal.throwIfAborted();
    if (!reply) return task.drawHere();
    if ('pictures' in reply) return reply.pictures;
    throw Object.assign(new Error(reply.message), reply.details);
  } finally {
    const next = waiting.shift();
    if (next) next();
    else busy--;
  }
}

/** Draws a window on the next free worker. An abort rejects at once. */
export function drawElsewhere(task: DrawTask): Promise<Raster[]> {
  return new Promise((resolve, reject) => {
    const abort = () => reject(task.signal.reason);
    task.signal.addEventListener('abort', abort);
    drawInTurn(task)
      .then(resolve, reject)
      .finally(() => task.signal.removeEventListener('abort', abort));
  });
}
