// What a clip takes from the several that go into it.

import type { Clip, FilmTraits } from '../clip.js';
import { BT709, isSameColour, isWide } from '../ffmpeg/colour.js';

/** The clip that sets the rate and the length: a film before an animation, which can go round, and that before a sound. */
export function leadOf(clips: readonly Clip[]): Clip | undefined {
  const timed = clips.filter(({ timing }) => timing);
  const seen = timed.filter(({ hasNoPicture }) => !hasNoPicture);
  return seen.find(({ timing }) => !timing?.durations) ?? seen[0] ?? timed[0];
}

/** HDR and wide colour last only among their own kind. `grounds` are the clips whose transparency shows in the result. */
export function filmTraitsOf(pictures: readonly Clip[], grounds = pictures): FilmTraits | undefined {
  const films = pictures.flatMap(({ film }) => film ?? []);
  const [first] = films;
  if (!first) return undefined;
  const agree = films.every(({ colour }) => isSameColour(colour, first.colour));
  const isKept = agree && (!isWide(first.colour) || films.length === pictures.length);
  return {
    colour: isKept ? first.colour : BT709,
    isDeep: grounds.every(({ film }) => film?.isDeep) && (isKept || !films.some(({ colour }) => isWide(colour))),
    hasAlpha: grounds.some(({ film }) => film?.hasAlpha),
    files: films.flatMap(({ files }) => files),
  };
}
