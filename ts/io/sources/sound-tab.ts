// The Sound tab of a Shadertoy project, as a film's sound.

import { toKernel } from '../../kernel/compile.js';
import { Program } from '../../kernel/program.js';
import type { Kernel } from '../../kernel/types.js';
import { SAMPLE_RATE, type Sound } from '../clip.js';

const kernels = new WeakMap<Kernel, Kernel>();

/** It draws a row of samples, with the left one in red and the right one in green. */
function soundKernelOf(project: Kernel): Kernel {
  const program = Program.of(project);
  const kernel =
    kernels.get(project) ??
    toKernel(new Program(program.compiledWith({ wantsSound: true }), program.files, program.imports));
  kernels.set(project, kernel);
  return kernel;
}

export function soundTabOf(project: Kernel): Sound | undefined {
  if (Program.infoOf(project).metadata.project !== 'picture and sound') return undefined;
  return {
    open({ signal, limits }) {
      const kernel = soundKernelOf(project);
      let position = 0;
      return {
        async read(count) {
          const params = { firstSample: position, iSampleRate: SAMPLE_RATE };
          position += count;
          const { data } = await kernel.render({}, params, { size: [count, 1], pixelType: 'f32', signal, limits });
          return Float32Array.from({ length: 2 * count }, (_, index) => data[4 * (index >> 1) + (index & 1)] as number);
        },
        close() {},
      };
    },
  };
}
