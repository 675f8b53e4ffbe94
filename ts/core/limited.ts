/** Calls `each` for every item, with at most `limit` under way, and reads the items only as it needs them. */
export async function forEachLimited<T>(
  items: Iterable<T>,
  limit: number,
  each: (item: T) => Promise<void>,
): Promise<void> {
  const iterator = items[Symbol.iterator]();
  let hasFailed = false;
  const drive = async () => {
    for (let next = iterator.next(); !next.done && !hasFailed; next = iterator.next()) {
      await each(next.value).catch((error) => {
        hasFailed = true;
        throw error;
      });
    }
  };
  for (const end of await Promise.allSettled(Array.from({ length: limit }, drive)))
    if (end.status === 'rejected') throw end.reason;
}
