// What an imported kernel file becomes, in a bundle or in Node.

import type { Manifest } from '../core/manifest.js';
import { Program } from '../kernel/program.js';
import type { Kernel } from '../kernel/types.js';
import { addon, native } from '../native.js';

export const KERNEL_FILE = /\.(pbk|pbg|pbj|pba)$/i;

/** The members that a kernel's module exports by name everywhere. */
export const MEMBERS = [
  'name',
  'metadata',
  'parameters',
  'inputImages',
  'outputImages',
  'warnings',
  'createOutput',
  'createPartialOutput',
  'createOutputAsync',
  'slices',
];

export function manifestOf(kernel: Kernel): Manifest {
  const { handle } = Program.of(kernel);
  const { binary, heapStart, steps } = native(() => addon.toWasm(handle));
  return {
    description: handle.describe(),
    warnings: kernel.warnings,
    binary: binary.toString('base64'),
    heapStart,
    steps,
  };
}

/** A module whose kernel is what the function `maker` of the module at `from` gives for some JSON. */
export function moduleText(maker: string, from: string, args: unknown[], members: string[]): string {
  // Bundlers rewrite some words even inside strings, and a page may inline the script. So dots and brackets are escaped.
  const escaped = JSON.stringify(JSON.stringify(args)).replace(
    /[.<\u2028\u2029]/g,
    (sign) => `\\u${sign.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
  return [
    `import { ${maker} } from ${JSON.stringify(from)};`,
    `const kernel = ${maker}(...JSON.parse(${escaped}));`,
    `export const { ${members.join(', ')} } = kernel;`,
    'export default kernel;',
  ].join('\n');
}
