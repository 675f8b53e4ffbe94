// The program of each web worker. The build bundles it into a string, so that no bundler has a file to find.

import { messageOf } from '../core/errors.js';
import type { Call } from './call.js';
import { Engine } from './engine.js';
import type { Reply, WorkerMessage } from './workers.js';

let engine: Engine;
let call: Call;

self.onmessage = ({ data: message }: MessageEvent<WorkerMessage>) => {
  try {
    if (message.manifest) engine = new Engine(message.manifest);
    if (message.call) call = message.call;
    const pictures = engine.draw(call, message.window, message.timeout);
    postMessage({ pictures } satisfies Reply, { transfer: pictures.map(({ data }) => data.buffer as ArrayBuffer) });
  } catch (error) {
    postMessage({ message: messageOf(error), details: { ...(error as object) } } satisfies Reply);
  }
};
