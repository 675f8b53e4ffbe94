// The `extract` command.

import { mkdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { writeAtomically } from '../batch/index.js';
import { extractShaders } from '../flash/index.js';
import { readKernel } from './kernels.js';
import { explain, printable, printJson } from './terminal.js';

/** A file's name, without its ending, that is harmless on every system whatever a movie calls a shader. */
function stemOf(name: string): string {
  const stem = name
    .replace(/[^\w-]+/g, '_')
    .slice(-100)
    .replace(/^[_-]+|_+$/g, '');
  return stem && !/^(con|prn|aux|nul|com\d|lpt\d)$/i.test(stem) ? stem : `shader${stem && `-${stem}`}`;
}

/** Never replaces a file that holds something else. */
async function save(folder: string, stem: string, bytes: Uint8Array): Promise<string> {
  await mkdir(folder, { recursive: true });
  for (let number = 1; ; number++) {
    const path = join(folder, `${stem}${number > 1 ? `-${number}` : ''}.pbj`);
    const there = await readFile(path).catch((error) => (error.code === 'ENOENT' ? undefined : Promise.reject(error)));
    if (!there) await writeAtomically(path, bytes);
    if (!there || there.equals(bytes)) return path;
  }
}

export async function extract(
  movies: string[],
  { outputDir = '.', json }: { outputDir?: string; json?: boolean },
): Promise<void> {
  const [shaders, errors] = [[] as object[], [] as object[]];
  for (const movie of movies) {
    try {
      const found = extractShaders(await readKernel(movie));
      if (found.length === 0) console.error(`pixelbend: ${printable(movie)} holds no shader`);
      for (const { name, bytes } of found) {
        const output = await save(outputDir, stemOf(name), bytes);
        shaders.push({ movie, name, output });
        if (!json) console.log(printable(output));
      }
    } catch (error) {
      errors.push({ movie, message: explain(error) });
      console.error(`pixelbend: ${printable(movie)}: ${explain(error)}`);
    }
  }
  if (json) printJson({ ok: errors.length === 0, shaders, errors });
  process.exitCode = errors.length > 0 ? 1 : 0;
}
