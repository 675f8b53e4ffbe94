// Prints a hash of each Shadertoy project's picture: node project-hashes.mjs <folder of suites>

import { createHash } from 'node:crypto';
import { projectCases } from './projects.mjs';

for await (const { name, draw } of projectCases(process.argv[2]))
  console.log(
    name,
    createHash('sha1')
      .update((await draw()).data)
      .digest('hex'),
  );
