// Piscina and tinypool, at their defaults and with many tasks in flight, which suits empty ones best.

import Piscina from 'piscina';
import Tinypool from 'tinypool';

export function pools(filename, threads) {
  const size = { filename, minThreads: threads, maxThreads: threads };
  return Object.entries({ piscina: Piscina, tinypool: Tinypool }).flatMap(([name, Pool]) =>
    [1, 64].map((tasks) => ({
      name: `${name} (${tasks} per worker)`,
      open: () => new Pool({ ...size, concurrentTasksPerWorker: tasks }),
    })),
  );
}
