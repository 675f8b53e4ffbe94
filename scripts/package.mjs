// Writes to `release/` the main tarball, and a package for each binary in `native/`, in napi-rs's layout.

import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { parseTriple } from '@napi-rs/cli';
import { npm } from './shell.mjs';

const {
  scripts: _scripts,
  devDependencies: _tools,
  napi,
  files,
  ...manifest
} = JSON.parse(readFileSync('package.json', 'utf8'));
const { name, version, license, engines, repository } = manifest;
const targets = napi.targets.map(parseTriple);

function pack(contents, copies, readme) {
  const folder = mkdtempSync(join(tmpdir(), 'pixelbend-'));
  for (const [from, to = from] of [...copies, ['LICENSE']]) cpSync(from, join(folder, to), { recursive: true });
  writeFileSync(join(folder, 'README.md'), readme);
  writeFileSync(join(folder, 'package.json'), `${JSON.stringify(contents, null, 2)}\n`);
  npm(['pack', '--loglevel=warn', '--pack-destination', resolve('release')], { cwd: folder });
  rmSync(folder, { recursive: true });
}

rmSync('release', { recursive: true, force: true });
mkdirSync('release');

for (const { platformArchABI: target, platform, arch, abi } of targets) {
  const main = `${napi.binaryName}.${target}.node`;
  if (!readdirSync('native').includes(main)) continue;
  const libc = platform === 'linux' ? { libc: [abi === 'gnu' ? 'glibc' : 'musl'] } : {};
  const description = `The ${target} binary of ${name}`;
  const contents = {
    name: `${name}-${target}`,
    version,
    description,
    license,
    repository,
    engines,
    os: [platform],
    cpu: [arch],
    ...libc,
    main,
    files: [main],
  };
  pack(
    contents,
    [[`native/${main}`, main]],
    `${description}. Install \`${name}\` instead, which picks the right one.\n`,
  );
}

const shipped = files.filter((path) => !path.startsWith('native/'));
const optionalDependencies = Object.fromEntries(
  targets.map(({ platformArchABI }) => [`${name}-${platformArchABI}`, version]),
);
pack(
  { ...manifest, files: shipped, optionalDependencies },
  shipped.map((path) => [path]),
  readFileSync('README.md'),
);
