// The commands that run until they are interrupted: `worker` and `studio`.

import { spawn } from 'node:child_process';
import { RenderWorker } from '../distributed/render-worker.js';
import { startThreadPool } from '../index.js';
import { startStudio } from '../studio/server.js';
import { locate } from './kernels.js';
import { printable, UsageError } from './terminal.js';

interface WorkerFlags {
  queue?: string;
  root: string;
  threads?: number;
  concurrency?: number;
  stallTimeout?: number;
  json?: boolean;
}

export async function worker(
  given: string | undefined,
  { queue: url = given, root, threads, concurrency, stallTimeout, json }: WorkerFlags,
): Promise<void> {
  if (!url) throw new UsageError('Say where the jobs are: --queue <redis url>');
  if (threads) startThreadPool(threads);
  const log = (event: { type: string; job?: string | undefined; message?: string }) =>
    console.log(
      json
        ? JSON.stringify(event)
        : printable([event.job && `job ${event.job}`, event.type, event.message].filter(Boolean).join(' ')),
    );
  const running = await RenderWorker.start({
    url,
    root,
    concurrency,
    stallTimeout: stallTimeout && Math.round(1000 * stallTimeout),
    onEvent: log,
  });
  log({ type: 'ready' });
  // The first signal lets its jobs finish, and a second ends the process.
  for (const signal of ['SIGINT', 'SIGTERM']) process.removeAllListeners(signal).once(signal, () => running.close());
}

function openBrowser(url: string): void {
  const [command, ...args] =
    process.platform === 'win32'
      ? ['rundll32', 'url.dll,FileProtocolHandler']
      : [process.platform === 'darwin' ? 'open' : 'xdg-open'];
  // The address has been printed, so it is no error if there is no browser.
  spawn(command as string, [...args, url], { stdio: 'ignore', detached: true })
    .on('error', () => {})
    .unref();
}

export async function studio(
  kernel: string | undefined,
  images: string[],
  flags: { port?: number; open: boolean; json?: boolean },
): Promise<void> {
  const url = await startStudio({ path: kernel && locate(kernel), images, port: flags.port ?? 0 });
  console.log(flags.json ? JSON.stringify({ url }) : `The studio is at ${url}\nPress Ctrl-C to stop it.`);
  if (flags.open && process.stdout.isTTY) openBrowser(url);
}
