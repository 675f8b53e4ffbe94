// Where the package's own files are, even when a bundler has moved this code elsewhere.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';

/** A test holds it to `package.json`, which a bundle does not have beside it. */
export const version = '0.1.0';

function isOurs(manifest: URL): boolean {
  try {
    return JSON.parse(readFileSync(manifest, 'utf8')).name === 'pixelbend';
  } catch {
    return false;
  }
}

function findManifest(): URL {
  // A CommonJS bundle has no `import.meta`.
  const here = import.meta.url ?? pathToFileURL(typeof __filename === 'string' ? __filename : join(process.cwd(), '-'));
  const beside = new URL('../package.json', here);
  try {
    return isOurs(beside) ? beside : pathToFileURL(createRequire(here).resolve('pixelbend/package.json'));
  } catch {
    // Loading the binary then fails, and says why.
    return new URL('package.json', here);
  }
}

const manifest = findManifest();

/** A file of the package, by its path from the package's top. */
export function packageFile(path: string): URL {
  return new URL(path, manifest);
}

/**
 * Nothing calls this. A file trace, such as Next.js and Vercel deploy by, follows the path to a module that names all
 * that is found at run time. A bundler does not follow it, as it would an import.
 */
export function tracedFiles(): string {
  return join(dirname(fileURLToPath(import.meta.url)), 'traced.js');
}
