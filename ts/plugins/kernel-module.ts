// What an imported kernel file becomes, in a bundle or in Node.

import { pixelTypeOf } from '../core/image.js';
import type { Manifest } from '../core/manifest.js';
import { Program } from '../kernel/program.js';
import type { Kernel } from '../kernel/types.js';
import { addon, native } from '../native.js';

export const KERNEL_FILE = /\.(pbk|pbg|pbj|pba)$/i;

/** Other plug-ins want these too, so they are taken only when asked for. */
export const SHADER_FILE = /\.(glsl|frag|fs)$/i;
/** The query that asks for any file to be compiled. */
export const ASKED = /(^|[?&])pixelbend(&|=|$)/;

/** The members that a kernel's module exports by name everywhere. */
export const MEMBERS = [
  'name',
  'metadata',
  'parameters',
  'inputImages',
  'outputImages',
  'warnings',
  'render',
  'createOutput',
  'createPartialOutput',
  'createOutputAsync',
  'slices',
  'frames',
  'dispose',
];

export function manifestOf(kernel: Kernel): Manifest {
  const { handle, imports, signature } = Program.of(kernel);
  const modules: Manifest['modules'] = {};
  for (const alpha of ['straight', 'premultiplied'] as const) {
    try {
      const { binary, heapStart, steps } = native(() => addon.toWasm(handle, alpha === 'premultiplied'));
      modules[alpha] = { binary: binary.toString('hex'), heapStart, steps };
    } catch (error) {
      if (alpha === signature.alpha) throw error;
    }
  }
  return {
    description: handle.describe(),
    warnings: kernel.warnings,
    modules,
    imports: [...imports].map(([input, { data, width, height }]) => ({
      input,
      data: Buffer.from(data.buffer, data.byteOffset, data.byteLength).toString('base64'),
      pixelType: pixelTypeOf(data) ?? 'u8',
      width,
      height,
    })),
  };
}

/** A module whose kernel is what the function `maker` of the module at `from` gives for some JSON. */
export function moduleText(maker: string, from: string, args: unknown[], members: string[], isAsync = false): string {
  // Bundlers rewrite some words even inside strings, and a page may inline the script. So dots and brackets are escaped.
  const escaped = JSON.stringify(JSON.stringify(args)).replace(
    /[.<\u2028\u2029]/g,
    (sign) => `\\u${sign.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
  return [
    `import { ${maker} } from ${JSON.stringify(from)};`,
    `const kernel = ${isAsync ? 'await ' : ''}${maker}(...JSON.parse(${escaped}));`,
    `export const { ${members.join(', ')} } = kernel;`,
    'export default kernel;',
  ].join('\n');
}
