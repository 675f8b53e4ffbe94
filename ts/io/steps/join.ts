// Clips one after the other.

import { wrongValue } from '../../core/errors.js';
import type { Size } from '../../core/hints.js';
import { forEachLimited } from '../../core/limited.js';
import { DEFAULT_FPS, frameAt, steadyClock, type Tick } from '../../play/clock.js';
import { type Clip, type FrameReader, type Opening, openInput, type Recipe, type Run } from '../clip.js';
import type { Picture } from '../picture.js';
import { mixed } from '../sound/mix.js';
import { filmTraitsOf } from './combine.js';
import { openEffect, timeParamsAt } from './effect.js';
import { type Fit, resized } from './resize.js';
import type { Crossing, Seam } from './transition.js';

/** Seconds for a still that has been given no duration. */
const STILL_DURATION = 3;
/** How many sources are looked at together. Each may take a process. */
const PROBES = 3;

export interface Joining {
  size: Size | undefined;
  fps: number | undefined;
  fit: Fit;
  /** What lies between each clip and the next. With nothing, it is a cut. */
  seams: readonly (Seam | undefined)[];
}

/** A clip's place in the film, in frames. */
interface Span {
  clip: Clip;
  duration: number;
  start: number;
  count: number;
  /** How it takes over from the clip before, in its first `count` frames. */
  entry: { count: number; crossing: Crossing; ease(share: number): number } | undefined;
}

/** Each end is rounded from the start of the film, so that no error adds up. */
async function layOut(clips: readonly Clip[], { seams }: Joining, fps: number, run: Run): Promise<Span[]> {
  const crossings = new Map<Seam, Crossing>();
  const spans: Span[] = [];
  let exactEnd = 0;
  for (const [index, clip] of clips.entries()) {
    const seam = seams[index - 1];
    const before = spans.at(-1);
    const overlap = Math.round((seam?.duration ?? 0) * fps);
    const duration = clip.timing?.duration ?? STILL_DURATION;
    const start = before ? before.start + before.count - overlap : 0;
    exactEnd += duration * fps - overlap;
    const count = Math.max(1, Math.round(exactEnd) - start);
    const tooShort =
      before && overlap + (before.entry?.count ?? 0) > before.count ? before : overlap > count && { clip, duration };
    if (tooShort)
      throw wrongValue(
        `${tooShort.clip.name} lasts ${Number(tooShort.duration.toFixed(3))} seconds, which is too short for its transitions`,
      );
    if (seam && !crossings.has(seam)) crossings.set(seam, await seam.describe(run));
    const crossing = seam && crossings.get(seam);
    spans.push({
      clip,
      duration,
      start,
      count,
      entry: crossing && overlap > 0 ? { count: overlap, crossing, ease: seam.ease } : undefined,
    });
  }
  return spans;
}

/** A span that is on screen. */
class Showing {
  readonly #span: Span;
  readonly #fps: number;
  /** Its frames are spread over the clip's exact length, so that the last one is never rounded away. */
  readonly #clock;
  readonly #reader: FrameReader;
  readonly #effect: ReturnType<typeof openEffect> | undefined;
  readonly #pending = new Set<Promise<unknown>>();

  constructor(span: Span, fps: number, opening: Opening) {
    const { clip, count, duration, entry } = span;
    this.#span = span;
    this.#fps = fps;
    this.#clock = steadyClock(Math.abs(count - duration * fps) < 1e-6 ? fps : count / duration, count);
    this.#reader = openInput(clip, opening, this.#clock);
    this.#effect = entry && openEffect(entry.crossing, opening, steadyClock(fps, entry.count));
  }

  /** `before` gives the same frame of the span before. */
  at(frame: number, before: () => Promise<Picture | undefined>): Promise<Picture | undefined> {
    const { start, entry } = this.#span;
    const index = frame - start;
    const tick = this.#clock.tick(index);
    let picture = this.#reader.at(tick);
    if (entry && this.#effect && index < entry.count) {
      const { crossing, count, ease } = entry;
      const moment = { index, time: index / this.#fps, count };
      const automatic = {
        ...timeParamsAt(crossing.kernel, moment, this.#fps),
        [crossing.progress]: ease(index / count),
      };
      const leaving = before();
      const unbound = crossing.unbound.map((name) => [name, leaving.then((picture) => picture?.retain())]);
      const fed = { ...Object.fromEntries(unbound), [crossing.before]: leaving, [crossing.after]: picture };
      picture = this.#effect.paint({ tick, moment, automatic, fed });
    }
    const settled: Promise<unknown> = Promise.allSettled([picture]).then(() => this.#pending.delete(settled));
    this.#pending.add(settled);
    return picture;
  }

  /** Resolves when the frames that were asked of it are done. */
  idle(): Promise<unknown> {
    return Promise.all(this.#pending);
  }

  close(): void {
    this.#reader.close();
    this.#effect?.close();
  }
}

function openSpans(spans: readonly Span[], fps: number, count: number, opening: Opening): FrameReader {
  const shown = new Map<Span, Showing>();
  const pictureOf = (place: number, frame: number): Promise<Picture | undefined> => {
    const span = spans[place] as Span;
    const showing = shown.get(span) ?? new Showing(span, fps, opening);
    shown.set(span, showing);
    return showing.at(frame, () => pictureOf(place - 1, frame));
  };
  return {
    async at({ time }: Tick) {
      const frame = Math.min(frameAt(time, fps), count - 1);
      for (const [span, showing] of shown) {
        if (frame < span.start + span.count) continue;
        shown.delete(span);
        showing.idle().then(() => showing.close());
      }
      return pictureOf(
        spans.findLastIndex(({ start }) => start <= frame),
        frame,
      );
    },
    close() {
      for (const showing of shown.values()) showing.close();
    },
  };
}

function soundOf(spans: readonly Span[], fps: number): Clip['sound'] {
  const parts = spans.flatMap(({ clip: { sound }, start, count, entry }, index) => {
    const fades = { fadeIn: (entry?.count ?? 0) / fps, fadeOut: (spans[index + 1]?.entry?.count ?? 0) / fps };
    return sound ? [{ sound, start: start / fps, duration: count / fps, ...fades }] : [];
  });
  return parts.length > 0 ? mixed(parts) : undefined;
}

export function joined(sources: readonly Recipe[], joining: Joining): Recipe {
  return async (run) => {
    const given: Clip[] = [];
    await forEachLimited(sources.entries(), PROBES, async ([index, recipe]) => {
      given[index] = await recipe({ ...run, isCrowded: true });
    });
    const unseen = given.find(({ hasNoPicture }) => hasNoPicture);
    if (unseen) throw wrongValue(`${unseen.name} has no picture to join. Add it to the result with \`sound\``);
    const first = given[0] as Clip;
    const { size = first.size, fps = first.timing?.fps ?? DEFAULT_FPS } = joining;
    const clips = given.map((clip) => resized(clip, size, joining.fit));
    const spans = await layOut(clips, joining, fps, run);
    const count = Math.max(...spans.slice(-1).map(({ start, count }) => start + count));
    return {
      name: 'The joined film',
      size,
      pixelType: clips.every(({ pixelType }) => pixelType === first.pixelType) ? first.pixelType : 'u8',
      timing: { duration: count / fps, fps },
      isConstant: false,
      film: filmTraitsOf(clips),
      sound: soundOf(spans, fps),
      origin: { film: first.origin?.film },
      open: (opening) => openSpans(spans, fps, count, opening),
    };
  };
}
