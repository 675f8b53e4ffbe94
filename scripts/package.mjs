// Writes to `release/` a tarball that holds its binaries, and to `release/registry/` the packages to publish, in
// napi-rs's layout. The binaries are those in `native/`. With --all, those of every platform are built first.

import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { parseTriple } from '@napi-rs/cli';
import { npm, run } from './shell.mjs';

const { all } = parseArgs({ options: { all: { type: 'boolean' } } }).values;
const {
  scripts: _scripts,
  devDependencies: _tools,
  napi,
  files,
  ...manifest
} = JSON.parse(readFileSync('package.json', 'utf8'));
const { name, version, license, engines, repository } = manifest;

function pack(into, contents, copies, readme) {
  const folder = mkdtempSync(join(tmpdir(), 'pixelbend-'));
  for (const [from, to = from] of [...copies, ['LICENSE']]) cpSync(from, join(folder, to), { recursive: true });
  writeFileSync(join(folder, 'README.md'), readme);
  writeFileSync(join(folder, 'package.json'), `${JSON.stringify(contents, null, 2)}\n`);
  npm(['pack', '--loglevel=warn', '--pack-destination', resolve(into)], { cwd: folder });
  rmSync(folder, { recursive: true });
}

if (all) run('bash', ['scripts/cross.sh']);
rmSync('release', { recursive: true, force: true });
mkdirSync('release/registry', { recursive: true });

const binaries = all ? 'target/cross/binaries' : 'native';
const targets = napi.targets
  .map(parseTriple)
  .map((target) => ({ ...target, file: `${napi.binaryName}.${target.platformArchABI}.node` }));
const built = targets.filter(({ file }) => readdirSync(binaries).includes(file));

for (const { platformArchABI: target, platform, arch, abi, file } of built) {
  const description = `The ${target} binary of ${name}`;
  const suits = {
    os: [platform],
    cpu: [arch],
    ...(platform === 'linux' && { libc: [abi === 'gnu' ? 'glibc' : 'musl'] }),
  };
  pack(
    'release/registry',
    {
      name: `${name}-${target}`,
      version,
      description,
      license,
      repository,
      engines,
      ...suits,
      main: file,
      files: [file],
    },
    [[`${binaries}/${file}`, file]],
    `${description}. Install \`${name}\` instead, which picks the right one.\n`,
  );
}

const [shipped, readme] = [files.filter((path) => !path.startsWith('native/')), readFileSync('README.md')];
const copies = shipped.map((path) => [path]);
const optionalDependencies = Object.fromEntries(
  targets.map(({ platformArchABI }) => [`${name}-${platformArchABI}`, version]),
);
pack('release/registry', { ...manifest, files: shipped, optionalDependencies }, copies, readme);
pack(
  'release',
  { ...manifest, files },
  [...copies, ...built.map(({ file }) => [`${binaries}/${file}`, `native/${file}`])],
  readme,
);
