// The peers are installed when a section first wants them.
import { spawn, spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { npm } from '../../scripts/shell.mjs';

const here = (path) => fileURLToPath(new URL(path, import.meta.url));

export function installNpmPeers() {
  if (!existsSync(here('node_modules'))) npm(['ci', '--ignore-scripts', '--prefix', here('.')], { cwd: here('.') });
}

/**
 * Starts a Python peer, which answers each line of JSON with one. Gives nothing if it cannot be installed, or does not
 * greet.
 */
export async function startPython(script, packages) {
  const folder = here('../.cache/python');
  const env = {
    ...process.env,
    PYTHONPATH: folder,
    PYTHONDONTWRITEBYTECODE: '1',
    LP_NUM_THREADS: '1',
    HL_NUM_THREADS: '1',
  };
  const python = (...args) => spawnSync('python3', args, { env, stdio: 'ignore' }).status === 0;
  if (!python('-c', `import ${packages}`) && !python('-m', 'pip', 'install', '--target', folder, ...packages)) return;
  const child = spawn('python3', [here(script)], { env, stdio: ['pipe', 'pipe', 'inherit'] });
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  if ((await lines.next()).done) return;
  return {
    async ask(request) {
      child.stdin.write(`${JSON.stringify(request)}\n`);
      const { value, done } = await lines.next();
      if (done) throw new Error(`${script} has ended`);
      return JSON.parse(value);
    },
    close: () => child.stdin.end(),
  };
}
