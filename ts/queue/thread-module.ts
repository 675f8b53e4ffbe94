import { isAbsolute } from 'node:path';
import { pathToFileURL } from 'node:url';
import { isObject } from '../core/check.js';
import { wrongType, wrongValue } from '../core/errors.js';
import { shared } from '../shared-state.js';
import { defineOperation } from './operation.js';
import { callRemote } from './remote-call.js';
import { isThenable } from './task.js';
import { TRANSFER } from './workers/protocol.js';

const urls = shared('thread modules', () => new WeakMap<object, string>());

/** The URL behind a namespace, if {@link threadModule} made it. */
export function urlOf(namespace: object): string | undefined {
  return urls.get(namespace);
}

/** The function's arity is unknown here, so options are told by holding something that could not be an argument. */
function isJobOptions(value: unknown): boolean {
  if (!isObject(value) || !Object.keys(value).every((key) => ['signal', 'after', 'priority', 'transfer'].includes(key)))
    return false;
  const { signal, after, transfer } = value;
  return (
    signal instanceof AbortSignal ||
    (Array.isArray(after) && after.some(isThenable)) ||
    (Array.isArray(transfer) && transfer[0] instanceof ArrayBuffer)
  );
}

function standIn(url: string, name: string): () => never {
  const refuse = () => {
    throw wrongValue(`\`${name}\` runs on worker threads. Call it through a WorkQueue: queue.push(fn, args)`);
  };
  return defineOperation(Object.defineProperty(refuse, 'name', { value: name }), {
    remote: { url, name },
    isStream: undefined,
    split: (args) => (isJobOptions(args.at(-1)) ? [args.slice(0, -1), args.at(-1)] : [args, undefined]),
    start: (scheduler, args, job) => callRemote(scheduler, url, name, args, job),
  });
}

/**
 * Stands for the exports of a module, so that a `WorkQueue` can run them on worker threads. The module is loaded on
 * each of those threads, and never on this one. It may export `onThreadStart` and `onThreadEnd`.
 *
 * @param location A URL, or an absolute path.
 * @example
 * const db = threadModule<typeof import('./db.js')>(new URL('./db.js', import.meta.url));
 * const people = await new WorkQueue(db).push(db.countPersons, []);
 */
export function threadModule<Module extends object = Record<string, (...args: unknown[]) => unknown>>(
  location: URL | string,
): Module {
  const url = typeof location === 'string' && isAbsolute(location) ? pathToFileURL(location).href : String(location);
  if (!URL.canParse(url))
    throw wrongType('location', "a URL, such as new URL('./module.js', import.meta.url)", location);
  const standIns = new Map<string, unknown>();
  const namespace = new Proxy({} as Module, {
    get(_, name) {
      // With a `then`, it would pass for a promise.
      if (typeof name === 'symbol' || name === 'then') return undefined;
      return standIns.get(name) ?? standIns.set(name, standIn(url, name)).get(name);
    },
  });
  urls.set(namespace, url);
  return namespace;
}

/**
 * In a thread module, wraps what a function returns or yields so that its buffers are moved and not copied.
 *
 * @example
 * return transfer({ pixels }, [pixels.buffer]);
 */
export function transfer<Value>(value: Value, buffers: readonly ArrayBufferLike[]): Value {
  return { [TRANSFER]: buffers, value } as Value;
}
