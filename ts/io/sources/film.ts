// A film, or a sound file, as a clip.

import type { Size } from '../../core/hints.js';
import { checkPixels } from '../../core/image.js';
import { DEFAULT_FPS, frameAt, framesBefore } from '../../play/clock.js';
import { inTurn } from '../../play/player.js';
import type { Clip, FrameReader, Opening } from '../clip.js';
import { isWide } from '../ffmpeg/colour.js';
import { Decoder } from '../ffmpeg/decoder.js';
import type { Probed, VideoTrack } from '../ffmpeg/probe.js';
import { filmError } from '../ffmpeg/process.js';
import { soundOf } from '../ffmpeg/sound-decoder.js';
import { Painter } from '../painter.js';
import type { Picture } from '../picture.js';
import { toSrgb } from './tone-map.js';

/** The part of a film that is read, and its size. */
interface View {
  from: number;
  size: Size;
  fit: 'cover' | 'fill';
}

/** The decoder starts with the first frame that is asked for. After the film's end, its last frame stays. */
function openFrames(film: Probed, video: VideoTrack, view: View, { run, clock }: Opening): FrameReader {
  for (const { width, height } of [video.stored, view.size]) checkPixels(film.name, width, height, run.limits.pixels);
  const fps = Math.min(video.fps, clock.fps ?? video.fps);
  const all = Math.max(1, framesBefore(video.frames / video.fps - view.from, fps));
  const count = Number.isFinite(clock.count) ? Math.min(all, frameAt(clock.tick(clock.count - 1).time, fps) + 1) : all;
  const next = inTurn();
  let decoder: Decoder | undefined;
  let shown: Picture | undefined;
  let decoded = 0;
  return {
    at: ({ time }) =>
      next(async () => {
        decoder ??= new Decoder(film, video, { ...view, fps, count }, run);
        while (decoded <= Math.min(frameAt(time, fps), count - 1)) {
          const frame = await decoder.next();
          decoded = frame ? decoded + 1 : count;
          if (frame) shown?.release();
          shown = frame ?? shown;
        }
        return shown?.retain();
      }),
    close() {
      decoder?.close();
      shown?.release();
      shown = undefined;
    },
  };
}

function viewOf(film: Probed, video: VideoTrack, view: View): Clip {
  const { colour, isDeep, hasAlpha, fps } = video;
  const isScaled = view.size !== video.size;
  return {
    name: film.name,
    size: view.size,
    pixelType: isDeep ? 'u16' : 'u8',
    timing: { duration: video.frames / fps - view.from, fps },
    isConstant: false,
    film: { colour, isDeep, hasAlpha, files: [film] },
    sound: soundOf(film, view.from),
    origin: { film },
    open(opening) {
      const frames = openFrames(film, video, view, opening);
      if (opening.keepsColour || !isWide(colour)) return frames;
      const painter = new Painter(toSrgb(colour), {}, opening);
      return { at: (tick) => painter.paint({ src: frames.at(tick) }), close: frames.close };
    },
    skipped: (seconds) => viewOf(film, video, { ...view, from: view.from + seconds }),
    // What has been cropped once cannot be scaled from the whole.
    ...(!isScaled && { scaled: (size, fit) => viewOf(film, video, { ...view, size, fit }) }),
  };
}

function soundClip(film: Probed, from: number): Clip {
  return {
    name: film.name,
    size: { width: 0, height: 0 },
    pixelType: 'u8',
    timing: { duration: film.statedDuration - from, fps: DEFAULT_FPS },
    isConstant: false,
    hasNoPicture: true,
    sound: soundOf(film, from),
    open() {
      throw filmError(`${film.name} has no picture`);
    },
    skipped: (seconds) => soundClip(film, from + seconds),
  };
}

export function filmClip(film: Probed): Clip {
  return film.video ? viewOf(film, film.video, { from: 0, size: film.video.size, fit: 'fill' }) : soundClip(film, 0);
}
