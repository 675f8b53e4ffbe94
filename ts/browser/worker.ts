// The program of each web worker. The build bundles it into a string, so that no bundler has a file to find.

import { messageOf } from '../core/errors.js';
import type { Call } from './call.js';
import { Engine } from './engine.js';
import type { Order, Reply } from './workers.js';

let engine: Engine;
let call: Call;

self.onmessage = ({ data: order }: MessageEvent<Order>) => {
  try {
    if (order.manifest) engine = new Engine(order.manifest);
    if (order.call) call = order.call;
    const pictures = engine.draw(call, order.window, order.timeout);
    postMessage({ pictures } satisfies Reply, { transfer: pictures.map(({ data }) => data.buffer as ArrayBuffer) });
  } catch (error) {
    postMessage({ message: messageOf(error), details: { ...(error as object) } } satisfies Reply);
  }
};
