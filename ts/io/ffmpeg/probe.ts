// What a film or a sound file says about itself, from ffprobe.

import { createInterface } from 'node:readline';
import { warn } from '../../core/errors.js';
import type { Size } from '../../core/hints.js';
import type { Run } from '../clip.js';
import { type Colour, colourOf } from './colour.js';
import { filmError, inputFile, ToolProcess } from './process.js';
import { chooseRate, usualRate } from './rate.js';

/** The fields of ffprobe's JSON that are read. Any may be missing. */
interface Stream extends Partial<Record<TextField, string>> {
  index: number;
  width?: number;
  height?: number;
  channels?: number;
  disposition?: { attached_pic?: number; default?: number };
  tags?: Record<string, string>;
  side_data_list?: { rotation?: number }[];
}
type TextField =
  | `codec_${'type' | 'name' | 'tag_string'}`
  | `color_${'space' | 'primaries' | 'transfer' | 'range'}`
  | `${'r' | 'avg'}_frame_rate`
  | 'pix_fmt'
  | 'field_order'
  | 'sample_aspect_ratio'
  | 'start_time'
  | 'duration';

interface Report {
  streams?: Stream[];
  format?: { format_name?: string; start_time?: string; duration?: string };
}

export interface VideoTrack {
  index: number;
  /** Upright, as it is stored. */
  stored: Size;
  /** Upright, with square pixels. */
  size: Size;
  fps: number;
  frames: number;
  pixelFormat: string;
  isDeep: boolean;
  hasAlpha: boolean;
  isInterlaced: boolean;
  colour: Colour;
  /** The only decoder that reads its alpha. */
  decoder: string | undefined;
}

export interface SoundTrack {
  index: number;
  codec: string;
  channels: number;
  /** Seconds by which it starts after the first picture. */
  delay: number;
}

export interface Probed {
  path: string;
  /** What errors call it. */
  name: string;
  video: VideoTrack | undefined;
  /** Those that ffmpeg knows. The default one comes first. */
  sounds: SoundTrack[];
  /** The tags of those that it does not know. */
  unknownSounds: string[];
  hasSubtitles: boolean;
  /** What ffprobe has complained of while it read the whole file. */
  flaws: string[];
  /** As the container states it, or 0. */
  statedDuration: number;
  /** The time of the first picture, counted from the container's start, if that has an index to seek by. */
  seekOffset: number | undefined;
}

/** The frames by whose distances an uneven film's rate is judged. */
const JUDGED_FRAMES = 2000;

function numberIn(text: string | undefined): number | undefined {
  const [over = Number.NaN, under = 1] = (text ?? 'none').split(/[/:]/).map(Number);
  return Number.isFinite(over / under) ? over / under : undefined;
}

/** Reads the time stamps of a whole track, and decodes nothing. They come as lines, since there may be millions. */
async function measure(path: string, name: string, track: number, run: Run) {
  const entries = ['-select_streams', String(track), '-show_entries', 'packet=pts_time,dts_time,flags', '-of', 'csv'];
  const tool = new ToolProcess('ffprobe', [...entries, ...inputFile(path)], `read ${name}`, run);
  const firstTimes: number[] = [];
  let start: number | undefined;
  let last = Number.NEGATIVE_INFINITY;
  let count = 0;
  const lines = createInterface({ input: tool.stdout });
  lines.on('line', (line) => {
    const [kind, shown, decoded, flags = ''] = line.split(',');
    const time = numberIn(shown) ?? numberIn(decoded);
    // What comes before the first whole picture cannot be decoded.
    if (kind !== 'packet' || (count === 0 && !flags.includes('K'))) return;
    count++;
    if (time === undefined) return;
    start ??= time;
    last = Math.max(last, time);
    if (firstTimes.length < JUDGED_FRAMES) firstTimes.push(time);
  });
  await tool.ended;
  return {
    start,
    count,
    span: start === undefined ? undefined : last - start,
    rate: usualRate(firstTimes),
    flaws: tool.errors,
  };
}

function sizesOf(stream: Stream): Pick<VideoTrack, 'stored' | 'size'> {
  const { width = 0, height = 0 } = stream;
  const aspect = numberIn(stream.sample_aspect_ratio) || 1;
  const shownWidth = Math.abs(aspect - 1) < 0.01 ? width : 2 * Math.max(1, Math.round((width * aspect) / 2));
  const turn = stream.side_data_list?.find(({ rotation }) => rotation)?.rotation ?? Number(stream.tags?.rotate ?? 0);
  const upright = (across: number) =>
    Math.abs(Math.round(turn)) % 180 === 90 ? { width: height, height: across } : { width: across, height };
  return { stored: upright(width), size: upright(shownWidth) };
}

async function videoOf(stream: Stream, isIndexed: boolean, path: string, name: string, run: Run) {
  const { index, pix_fmt: pixelFormat = '', codec_name: codec, tags = {} } = stream;
  if (!codec || !stream.width || !stream.height)
    throw filmError(`ffmpeg cannot decode the picture of ${name}, which is ${codec ?? stream.codec_tag_string}`);
  const stated = isIndexed ? numberIn(stream.duration) : undefined;
  const measured = stated ? undefined : await measure(path, name, index, run);
  if (measured?.count === 0) throw filmError(`${name} has no frame`);
  const isInterlaced = /^[tb]{2}$/.test(stream.field_order ?? '');
  const average = measured?.rate ?? numberIn(stream.avg_frame_rate);
  const fps = chooseRate(numberIn(stream.r_frame_rate), average, isInterlaced || measured !== undefined);
  const frames = stated
    ? stated * fps
    : measured?.span === undefined
      ? (measured?.count ?? 1)
      : measured.span * fps + 1;
  const hasSideAlpha = /^vp[89]$/.test(codec) && (tags.alpha_mode ?? tags.ALPHA_MODE) === '1';
  const sizes = sizesOf(stream);
  const track: VideoTrack = {
    ...{ index, ...sizes, fps, pixelFormat, isInterlaced },
    frames: Math.max(1, Math.round(frames)),
    isDeep: /(p(9|1[0-6])|gray1\d|48|64|f32|ya16|^p[024]1\d|^y21\d|10)[lb]e$/.test(pixelFormat),
    hasAlpha: hasSideAlpha || /^(yuva|gbrap|ya\d|ayuv|pal8)|rgba|bgra|argb|abgr/.test(pixelFormat),
    colour: colourOf(stream as object, sizes.stored),
    decoder: hasSideAlpha ? (codec === 'vp9' ? 'libvpx-vp9' : 'libvpx') : undefined,
  };
  // A broadcast begins in the middle of a picture, and complaints about that are no damage.
  const flaws = measured?.flaws.filter((flaw) => /premature|truncat|ended|partial/i.test(flaw)) ?? [];
  return { track, flaws, start: measured?.start ?? numberIn(stream.start_time) ?? 0 };
}

export async function probe(path: string, name: string, run: Run): Promise<Probed> {
  const args = ['-show_streams', '-show_format', '-of', 'json', ...inputFile(path)];
  const { streams = [], format = {} }: Report = JSON.parse(
    await new ToolProcess('ffprobe', args, `read ${name}`, run).output(),
  );
  const ofType = (type: string) => streams.filter(({ codec_type }) => codec_type === type);
  const container = format.format_name ?? '';
  const picture = ofType('video').find(({ disposition }) => !disposition?.attached_pic);
  const video = picture && (await videoOf(picture, container.startsWith('mov'), path, name, run));
  const known = ofType('audio').filter(({ codec_name, channels }) => codec_name && channels);
  known.sort((a, b) => (b.disposition?.default ?? 0) - (a.disposition?.default ?? 0));
  const start = video?.start ?? numberIn(known[0]?.start_time) ?? 0;
  return {
    path,
    name,
    video: video?.track,
    sounds: known.map(({ index, codec_name = '', channels = 0, start_time }) => ({
      ...{ index, codec: codec_name, channels },
      delay: (numberIn(start_time) ?? start) - start,
    })),
    unknownSounds: ofType('audio').flatMap((stream) =>
      known.includes(stream) ? [] : [stream.codec_tag_string ?? '?'],
    ),
    hasSubtitles: ofType('subtitle').length > 0,
    flaws: video?.flaws ?? [],
    statedDuration: numberIn(format.duration) ?? 0,
    seekOffset: /^(mov|matroska)/.test(container) ? start - (numberIn(format.start_time) ?? 0) : undefined,
  };
}

/** Says which of a film's tracks will be missing from one that is made of it. */
export function warnOfLostTracks({ name, hasSubtitles, unknownSounds }: Probed): void {
  if (hasSubtitles) warn(`The subtitles of ${name} are not carried over`);
  for (const tag of unknownSounds)
    warn(`${name} has a sound track that ffmpeg cannot decode (${tag}), which is left out`);
}
