// Builds all that a clone lacks: the dependencies, the addon, `dist/` and the declaration files.
// With --no-addon it keeps the binary that is in `native/`. Further arguments go to `napi build`.

import { spawnSync } from 'node:child_process';
import { chmodSync, existsSync, rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { npm, run } from './shell.mjs';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const args = process.argv.slice(2);

if (!existsSync('node_modules/@napi-rs/cli')) npm(['ci', '--ignore-scripts', '--include=dev']);

if (!args.includes('--no-addon')) {
  if (spawnSync('cargo', ['--version']).error) {
    console.error(
      'Building pixelbend from source needs Rust 1.89 or later (https://rustup.rs). The npm packages need none.',
    );
    process.exit(1);
  }
  const output = ['--no-js', '--output-dir', 'native', '--dts', 'addon.d.ts'];
  run(process.execPath, [
    'node_modules/@napi-rs/cli/dist/cli.js',
    'build',
    '--release',
    '--platform',
    '--manifest-path',
    'crates/node/Cargo.toml',
    ...output,
    ...args,
  ]);
}

rmSync('dist', { recursive: true, force: true });
run(process.execPath, ['node_modules/typescript/bin/tsc', '--declaration', '--declarationDir', 'dist/declarations']);
await (await import('./declarations.mjs')).bundleDeclarations('dist/declarations');
rmSync('dist/declarations', { recursive: true });
chmodSync('dist/cli/main.js', 0o755);

await (await import('./commonjs.mjs')).buildCommonJs();
(await import('./traced.mjs')).writeTraced();
await (await import('./browser.mjs')).bundleForBrowsers();
