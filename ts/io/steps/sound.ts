// A clip with another sound.

import { between, flag, optionsOf } from '../../core/check.js';
import { wrongValue } from '../../core/errors.js';
import { DEFAULT_FPS } from '../../play/clock.js';
import type { Clip } from '../clip.js';
import { looped, mixed } from '../sound/mix.js';

/** How a sound is added. It is cut at the picture's end. */
export interface SoundOptions {
  /** What it is multiplied by. */
  volume?: number | undefined;
  /** Plays it again and again. Otherwise silence follows it. */
  loop?: boolean | undefined;
  /** Adds it to the sound so far, which it otherwise replaces. */
  mix?: boolean | undefined;
}

export function checkSound(options: unknown) {
  const { volume = 1, loop = false, mix = false } = optionsOf(options, ['volume', 'loop', 'mix'], 'throw');
  return { volume: between('volume', volume, 0), loop: flag('loop', loop), mix: flag('mix', mix) };
}

/** A still lasts as long as the sound. */
export function withSound(clip: Clip, source: Clip | undefined, options: ReturnType<typeof checkSound>): Clip {
  if (source && !source.sound) throw wrongValue(`${source.name} has no sound`);
  const length = source?.timing?.duration;
  const added =
    source?.sound && options.loop ? looped(source.sound, length || Number.POSITIVE_INFINITY) : source?.sound;
  const parts = [
    ...(clip.sound && options.mix ? [{ sound: clip.sound, start: 0 }] : []),
    ...(added ? [{ sound: added, start: 0, volume: options.volume }] : []),
  ];
  const { scaled } = clip;
  return {
    ...clip,
    timing: clip.timing ?? (length ? { duration: length, fps: DEFAULT_FPS } : undefined),
    sound: parts.length > 0 ? mixed(parts) : undefined,
    scaled: scaled && ((size, fit) => withSound(scaled(size, fit), source, options)),
    skipped: undefined,
  };
}
