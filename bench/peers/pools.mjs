// Piscina and tinypool, at their defaults and with many tasks in flight and no timing, which suits empty ones best.

import Piscina from 'piscina';
import Tinypool from 'tinypool';

export function pools(filename, threads) {
  const size = { filename, minThreads: threads, maxThreads: threads };
  return Object.entries({ piscina: Piscina, tinypool: Tinypool }).flatMap(([name, Pool]) =>
    [1, 1024].map((tasks) => ({
      name: `${name} (${tasks} per worker)`,
      open: () => new Pool({ ...size, concurrentTasksPerWorker: tasks, recordTiming: tasks === 1 }),
    })),
  );
}
