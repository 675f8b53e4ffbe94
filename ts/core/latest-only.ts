import { wrongType } from './errors.js';

/**
 * Wraps a function so that each call aborts the one before it, as a slider needs.
 *
 * A call that is overtaken rejects with an `AbortError`, even if `fn` ignores its signal. Nothing has to handle that.
 *
 * @example
 * const preview = latestOnly((signal, radius: number) =>
 *   blur.createOutputAsync(width, height, { src }, { radius }, { signal }));
 */
export function latestOnly<Args extends unknown[], Result>(
  fn: (signal: AbortSignal, ...args: Args) => Result | PromiseLike<Result>,
): (...args: Args) => Promise<Result> {
  if (typeof fn !== 'function') throw wrongType('fn', 'a function', fn);
  let overtake: (() => void) | undefined;
  return (...args) => {
    overtake?.();
    const controller = new AbortController();
    const call = new Promise<Result>((resolve, reject) => {
      const own = () => {
        call.catch(() => {});
        controller.abort();
        reject(controller.signal.reason);
      };
      overtake = own;
      (async () => fn(controller.signal, ...args))()
        .finally(() => {
          if (overtake === own) overtake = undefined;
        })
        .then(resolve, reject);
    });
    return call;
  };
}
