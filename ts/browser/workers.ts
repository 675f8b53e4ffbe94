// A pool of web workers that all kernels of a page share. It needs no shared memory, and so no special headers.

import type { Picture, Rect } from '../core/image.js';
import type { Manifest } from '../core/manifest.js';
import type { Call } from './call.js';

/** The bundled text of `worker.ts`, which the build fills in. */
declare const WORKER_SOURCE: string;

/** A worker that is still drawing this many milliseconds after an abort is ended. */
const GRACE = 200;

/** A worker keeps the last manifest and the last call that it was sent. */
export interface Order {
  manifest: Manifest | undefined;
  call: Call | undefined;
  window: Rect;
  timeout: number;
}

export type Reply = { pictures: Picture[] } | { message: string; details: object };

export interface Errand {
  manifest: Manifest;
  call: Call;
  window: Rect;
  deadline: number;
  signal: AbortSignal;
  /** Does the same on this thread. */
  drawHere(): Picture[];
}

interface Hand {
  worker: Worker;
  last?: WeakRef<Call>;
  manifest?: Manifest;
}

export const WORKERS = Math.min(8, globalThis.navigator?.hardwareConcurrency ?? 1);

const idle: Hand[] = [];
const waiting: (() => void)[] = [];
let busy = 0;
let url: string | undefined;
/** False outside a browser, and under a content security policy that forbids them. */
let hasWorkers = typeof Worker === 'function';

function hire(): Hand {
  url ??= URL.createObjectURL(new Blob([WORKER_SOURCE], { type: 'text/javascript' }));
  return { worker: new Worker(url, { name: 'pixelbend' }) };
}

/** Gives nothing if the worker could not start, or had to be ended. */
function ask({ manifest, call, window, deadline, signal }: Errand): Promise<Reply | undefined> {
  return new Promise((resolve) => {
    const hand = idle.pop() ?? hire();
    let timer: number | undefined;
    const abort = () => {
      timer = setTimeout(end, GRACE);
    };
    const end = (reply?: Reply) => {
      clearTimeout(timer);
      signal.removeEventListener('abort', abort);
      if (reply) idle.push(hand);
      else hand.worker.terminate();
      resolve(reply);
    };
    signal.addEventListener('abort', abort);
    hand.worker.onmessage = ({ data }) => end(data);
    hand.worker.onerror = () => {
      hasWorkers = false;
      end();
    };
    const order = {
      manifest: hand.manifest === manifest ? undefined : manifest,
      call: hand.last?.deref() === call ? undefined : call,
      window,
      timeout: deadline - performance.now(),
    };
    Object.assign(hand, { manifest, last: new WeakRef(call) });
    hand.worker.postMessage(order satisfies Order);
  });
}

async function drawInTurn(errand: Errand): Promise<Picture[]> {
  if (busy < WORKERS) busy++;
  else await new Promise<void>((resolve) => waiting.push(resolve));
  try {
    errand.signal.throwIfAborted();
    const reply = hasWorkers
      ? await ask(errand).catch(() => undefined)
      : await new Promise<undefined>((resolve) => setTimeout(resolve));
    errand.signal.throwIfAborted();
    if (!reply) return errand.drawHere();
    if ('pictures' in reply) return reply.pictures;
    throw Object.assign(new Error(reply.message), reply.details);
  } finally {
    const next = waiting.shift();
    if (next) next();
    else busy--;
  }
}

/** Draws a window on the next free worker. An abort rejects at once. */
export function drawElsewhere(errand: Errand): Promise<Picture[]> {
  return new Promise((resolve, reject) => {
    const abort = () => reject(errand.signal.reason);
    errand.signal.addEventListener('abort', abort);
    drawInTurn(errand)
      .then(resolve, reject)
      .finally(() => errand.signal.removeEventListener('abort', abort));
  });
}
