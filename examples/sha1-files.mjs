// node examples/sha1-files.mjs <file>...

import { readFile } from 'node:fs/promises';
import { sha1, WorkQueue } from 'pixelbend';

// The bound keeps only a few files in memory, however many there are.
const queue = new WorkQueue({ sha1 }, { maxQueued: 4 });
const digest = queue.promisify(sha1);

const lines = [];
for (const file of process.argv.slice(2)) {
  const bytes = await readFile(file);
  await queue.ready();
  lines.push(digest(bytes).then((hex) => `${hex}  ${file}`));
}
console.log((await Promise.all(lines)).join('\n'));
