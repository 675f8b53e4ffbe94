import { spawnSync } from 'node:child_process';

/** Runs a command to its end, and exits if it fails. What it prints goes to standard error, which `npm pack` leaves alone. */
export function run(command, args, options) {
  const { status, error } = spawnSync(command, args, { stdio: ['ignore', 2, 2], ...options });
  if (error) throw error;
  if (status !== 0) process.exit(status ?? 1);
}

export function npm(args, options) {
  // On Windows npm is a batch file, which only a shell can start.
  const script = process.env.npm_execpath;
  if (script?.endsWith('npm-cli.js')) run(process.execPath, [script, ...args], options);
  else run('npm', args, { shell: process.platform === 'win32', ...options });
}
