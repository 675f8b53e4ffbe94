import { realpath } from 'node:fs/promises';
import type { Redis } from 'ioredis';
import { coded, messageOf, wrongType } from '../core/errors.js';

/** Where the jobs and the files are. */
export interface QueueOptions {
  /** Such as `redis://host:6379`. */
  url: string;
  /** The folder that all machines share, as this one sees it. No file outside it is read or written. */
  root: string;
  /** The name of the BullMQ queue. By default `pixelbend`. */
  name?: string | undefined;
}

export interface Connection {
  bullmq: typeof import('bullmq');
  redis: Redis;
  name: string;
  /** With no symbolic link in it. */
  root: string;
}

/** Fails at once if Redis cannot be reached. Once it has been, a lost connection is tried again and again. */
export async function connect({ url, root, name = 'pixelbend' }: QueueOptions): Promise<Connection> {
  if (typeof url !== 'string' || !/^rediss?:\/\//.test(url) || !URL.canParse(url))
    throw wrongType('url', 'a URL such as redis://127.0.0.1:6379', url);
  if (typeof root !== 'string') throw wrongType('root', 'the path of a folder', root);
  if (typeof name !== 'string' || !/^[^:]+$/.test(name)) throw wrongType('name', 'a name without a colon', name);
  const realRoot = await realpath(root);
  const [bullmq, { Redis }] = await Promise.all([import('bullmq'), import('ioredis')]).catch((cause) => {
    throw coded(
      new Error('Rendering across machines needs two more packages: npm install bullmq ioredis', { cause }),
      'ERR_MISSING_PEER',
    );
  });
  let [hasConnected, lastError]: [boolean, unknown] = [false, undefined];
  const redis = new Redis(url, {
    lazyConnect: true,
    maxRetriesPerRequest: null,
    retryStrategy: (tries) => (hasConnected ? Math.min(200 * tries, 3000) : null),
  });
  redis.on('error', (error) => {
    lastError = error;
  });
  await redis.connect().catch((error) => {
    const cause = lastError ?? error;
    throw coded(
      new Error(
        `Cannot reach Redis at ${new URL(url).host}: ${messageOf(cause) || (cause as { code?: string }).code}`,
        { cause },
      ),
      'ERR_REDIS',
    );
  });
  hasConnected = true;
  return { bullmq, redis, name, root: realRoot };
}
