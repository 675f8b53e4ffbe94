import { wrongType } from '../core/errors.js';
import { isBytes } from '../core/image.js';
import { addon } from '../native.js';
import type { Submit } from './native-pool.js';
import { defineOperation } from './operation.js';

function checkBytes(value: unknown): Uint8Array {
  if (isBytes(value)) return value;
  if (typeof value === 'string') return Buffer.from(value);
  if (ArrayBuffer.isView(value)) return new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
  if (value instanceof ArrayBuffer) return new Uint8Array(value);
  throw wrongType('bytes', 'a Uint8Array', value);
}

/** The SHA-1 digest of some bytes, or of a string as UTF-8, in hex. In a `WorkQueue` it runs on the queue's threads. */
export function sha1(bytes: ArrayBufferView | ArrayBuffer | string): string {
  return addon.sha1(checkBytes(bytes));
}

defineOperation(sha1, {
  isStream: false,
  split: (args) => [args, args[1]],
  start(scheduler, args, job) {
    const bytes = checkBytes(args[0]);
    const submit: Submit = (queue, id, scheduling) => addon.submitSha1(queue, id, scheduling, bytes);
    return scheduler.runNative(job, submit, { bytes, submitAll: addon.submitAllSha1 }).promise;
  },
});
