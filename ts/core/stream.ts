/** Where the items of a {@link stream} come from. */
export interface Producer<T, Return> {
  /** How many steps may be under way or unread at once. */
  ahead: number;
  /** Starts the next step. It gives nothing if there is no further one. */
  step(): Promise<IteratorResult<T, Return>> | undefined;
  /** Stops the steps that are under way and frees what they share. It is called once, whatever happens. */
  close(): unknown;
  /** Throws if the stream should end although it has items in hand. */
  check?(): void;
}

const ignore = () => {};

/** An async generator that works ahead of its reader, and stops the work when the reader leaves. */
export function stream<T, Return = void>(producer: Producer<T, Return>): AsyncGenerator<T, Return, undefined> {
  let closing: Promise<unknown> | undefined;
  const close = () => {
    closing ??= Promise.resolve(producer.close());
    return closing;
  };

  async function* items(): AsyncGenerator<T, Return, undefined> {
    const steps: Promise<IteratorResult<T, Return>>[] = [];
    try {
      for (;;) {
        while (steps.length < producer.ahead && !closing) {
          const step = producer.step();
          if (!step) break;
          step.catch(ignore);
          steps.push(step);
        }
        const result = await steps.shift();
        if (!result || result.done) return result?.value as Return;
        producer.check?.();
        yield result.value;
      }
    } catch (error) {
      // The reader has left, and the step that it was waiting for failed because of that.
      if (closing) return undefined as Return;
      throw error;
    } finally {
      await Promise.allSettled([close(), ...steps]);
    }
  }

  // A generator queues `return` behind a pending `next`, and skips `finally` if it never started.
  const generator = items();
  const [leave, fail] = [generator.return.bind(generator), generator.throw.bind(generator)];
  generator.return = (value) => Promise.all([leave(value), close()]).then(([result]) => result);
  generator.throw = (error) => {
    close().catch(ignore);
    return fail(error);
  };
  return generator;
}

/** The stream that `open` gives, or one that fails at its first step with what `open` throws. */
export function streamOrFailure<T, Return>(
  open: () => AsyncGenerator<T, Return, undefined>,
): AsyncGenerator<T, Return, undefined> {
  try {
    return open();
  } catch (error) {
    return failedStream(error);
  }
}

export function failedStream<T, Return>(error: unknown): AsyncGenerator<T, Return, undefined> {
  return stream({ ahead: 1, step: () => Promise.reject(error), close: ignore });
}

/** The same stream with other items. Leaving it leaves the other, even while a step is pending. */
export function mapStream<From, To>(
  items: AsyncGenerator<From, void, undefined>,
  change: (item: From) => To | Promise<To>,
): AsyncGenerator<To, void, undefined> {
  return stream<To>({
    ahead: 1,
    step: () => items.next().then(async (next) => (next.done ? next : { value: await change(next.value) })),
    close: () => items.return(),
  });
}
