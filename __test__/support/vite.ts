import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createServer } from 'vite';
import { onTestFinished } from 'vitest';
import { folder, root } from './index.js';

export const LOOPBACK = { host: '127.0.0.1', port: 0 };

/** A folder in which the package is installed. */
export function project(files) {
  const path = folder();
  mkdirSync(join(path, 'node_modules'));
  symlinkSync(root, join(path, 'node_modules/pixelbend'), 'junction');
  for (const [name, text] of Object.entries({ 'package.json': '{ "type": "module" }', ...files }))
    writeFileSync(join(path, name), text);
  return path;
}

export async function serve(config) {
  const server = await (
    await createServer({ logLevel: 'silent', server: LOOPBACK, cacheDir: folder(), ...config })
  ).listen();
  onTestFinished(() => server.close());
  return server;
}
