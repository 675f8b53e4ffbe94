// What an imported kernel file becomes, in a bundle or in Node.

import { fillSizes } from '../core/framing.js';
import { pixelTypeOf } from '../core/image.js';
import type { Manifest } from '../core/manifest.js';
import { packCode } from '../core/packed-code.js';
import type { Alpha } from '../core/types.js';
import { Program } from '../kernel/program.js';
import type { Kernel } from '../kernel/types.js';
import { addon, native } from '../native.js';

export const KERNEL_FILE = /\.(pbk|pbg|pbj|pba|swf|swc)$/i;

/** Other plug-ins want these too, so they are taken only when asked for. */
export const SHADER_FILE = /\.(glsl|frag|fs)$/i;
/** The query that asks for any file to be compiled. */
export const ASKED = /(^|[?&])pixelbend(&|=|$)/;

const TRIAL_SIZE = 256;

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

/** An endless image that may be read anywhere is cut to the frame. A browser has no planner to find those, so it is told. */
function cutSteps(program: Program, alpha: Alpha): number[][] {
  const names = program.signature.inputs.map(({ name }) => name);
  const size = { width: TRIAL_SIZE, height: TRIAL_SIZE };
  const [bytes, floats] = [Uint8Array, Float32Array].map((Data) => ({ data: new Data(4 * TRIAL_SIZE ** 2), ...size }));
  // A sample of floats has no bounds, and so neither has a place that is computed from it.
  return [undefined, ...names].map((ofFloats) => {
    const input = Object.fromEntries(names.map((name) => [name, name === ofFloats ? floats : bytes]));
    const request = program.request(input, {}, { alpha });
    fillSizes(request, {}, size);
    try {
      return addon
        .cutNodes(program.arguments(request, [0, 0, TRIAL_SIZE, TRIAL_SIZE]), 10_000)
        .flatMap((isCut, step) => (isCut ? [step] : []));
    } catch {
      // A graph that hits a limit with its defaults may still run with other parameters.
      return [];
    }
  });
}

export function manifestOf(kernel: Kernel, isForGpu = false): Manifest {
  const program = Program.of(kernel);
  const { handle, imports, signature } = program;
  const modules: Manifest['modules'] = {};
  for (const alpha of ['straight', 'premultiplied'] as const) {
    try {
      const { binary, heapStart, steps } = native(() => addon.toWasm(handle, alpha === 'premultiplied'));
      modules[alpha] = {
        binary: packCode(binary),
        heapStart,
        steps,
        ...(steps.length > 1 &&
          !signature.inputs.some(({ name }) => signature.about('layers', name)) && { cut: cutSteps(program, alpha) }),
        ...(isForGpu && { passes: native(() => addon.toGlslPasses(handle, alpha === 'premultiplied')) }),
      };
    } catch (error) {
      if (alpha === signature.alpha) throw error;
    }
  }
  return {
    description: handle.describe(),
    warnings: kernel.warnings,
    modules,
    imports: [...imports].map(([input, { data, width, height, y = 0 }]) => ({
      input,
      data: Buffer.from(data.buffer, data.byteOffset, data.byteLength).toString('base64'),
      pixelType: pixelTypeOf(data) ?? 'u8',
      width,
      height,
      y,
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
