// A sound as an input of a shader.

import type { KernelInfo } from '../../core/types.js';
import { inTurn } from '../../play/player.js';
import { type Clip, SAMPLE_RATE, type Sound, type SoundReader } from '../clip.js';
import { Picture } from '../picture.js';
import { analyserFor, type SoundLayout, WINDOW } from '../sound/analysis.js';

const USUAL_COLUMNS = 512;

/** How an input wants sound, if it is one that ISF declares for that. */
export function declaredLayout({ metadata }: KernelInfo, input: string): SoundLayout | undefined {
  const kind = metadata[`sound.${input}`];
  const columns = Math.min(WINDOW, Number(metadata[`soundColumns.${input}`] ?? USUAL_COLUMNS));
  return kind === 'wave' || kind === 'spectrum' ? { kind, columns } : undefined;
}

/** Each frame shows the sound up to its own end. */
export function visualised(clip: Clip, sound: Sound, layout: SoundLayout): Clip {
  return {
    name: clip.name,
    size: { width: layout.kind === 'shadertoy' ? USUAL_COLUMNS : layout.columns, height: 2 },
    pixelType: 'u8',
    timing: clip.timing,
    isConstant: false,
    hasNoPicture: true,
    sound,
    open({ run }) {
      const analyse = analyserFor(layout);
      const next = inTurn();
      const window = new Float32Array(2 * WINDOW);
      let reader: SoundReader | undefined;
      let position = 0;
      return {
        at: ({ time, duration }) =>
          next(async () => {
            const end = Math.max(WINDOW / 2, Math.round((time + duration) * SAMPLE_RATE));
            reader ??= sound.open(run);
            while (position < end) {
              const count = Math.min(WINDOW, end - position);
              const samples = await reader.read(count);
              window.copyWithin(0, 2 * count).fill(0, 2 * (WINDOW - count));
              window.set(samples, 2 * (WINDOW - count));
              position += count;
            }
            return Picture.owning(analyse(window, duration || 1));
          }),
        close: () => reader?.close(),
      };
    },
  };
}
