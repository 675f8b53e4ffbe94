// `dist/traced.js`, which is never run. It names the files that the package finds at run time, for file traces.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { parseTriple } from '@napi-rs/cli';

export function writeTraced() {
  const { name, napi } = JSON.parse(readFileSync('package.json', 'utf8'));
  const targets = napi.targets.map((triple) => parseTriple(triple).platformArchABI);
  const modules = ['./native.js', './queue/workers/main.js', ...targets.map((target) => `${name}-${target}`)];
  const files = [
    'package.json',
    ...targets.map((target) => `native/${napi.binaryName}.${target}.node`),
    ...readdirSync('kernels').map((file) => `kernels/${file}`),
  ];
  const lines = [
    '// Written by `npm run build`, for file traces. It is never run.',
    ...modules.map((specifier) => `import(${JSON.stringify(specifier)}).catch(() => {});`),
    ...files.map((file) => `new URL(${JSON.stringify(`../${file}`)}, import.meta.url);`),
  ];
  writeFileSync('dist/traced.js', `${lines.join('\n')}\n`);
}
