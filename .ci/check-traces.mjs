// Deploys the project in the current folder as Vercel and as a Lambda would get it, and runs each copy by itself.

import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { cpSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { nodeFileTrace } from '@vercel/nft';
import { build } from 'esbuild';

const USE = `async function handler() {
  const { data } = await bend({ data: new Uint8Array(4), width: 1, height: 1 }).apply('invert').toImage();
  const queue = new WorkQueue(threadModule('node:os'), { threads: 1 });
  console.log(data[0], typeof (await queue.push('hostname', [])));
  await queue.deinitAsync();
}
handler();`;
const ENTRIES = {
  'handler.mjs': `import { threadModule, WorkQueue } from 'pixelbend'; import { bend } from 'pixelbend/io';\n${USE}`,
  'handler.cjs': `const { threadModule, WorkQueue } = require('pixelbend'); const { bend } = require('pixelbend/io');\n${USE}`,
};

async function check(entry, fill) {
  const copy = mkdtempSync(join(tmpdir(), 'pixelbend-'));
  try {
    await fill(copy);
    assert.equal(execFileSync(process.execPath, [entry], { cwd: copy, encoding: 'utf8' }), '255 string\n');
  } finally {
    rmSync(copy, { recursive: true });
  }
}

for (const [entry, code] of Object.entries(ENTRIES)) {
  writeFileSync(entry, code);
  await check(entry, async (copy) => {
    for (const file of (await nodeFileTrace([entry])).fileList)
      cpSync(file, join(copy, file), { verbatimSymlinks: true });
  });
}
await check('index.js', async (copy) => {
  const external = ['pixelbend', 'sharp'];
  await build({
    entryPoints: ['handler.mjs'],
    bundle: true,
    platform: 'node',
    external,
    outfile: join(copy, 'index.js'),
  });
  cpSync('node_modules', join(copy, 'node_modules'), { recursive: true });
});
console.log('traces: 3 passed, 0 failed');
