// Hands frames and sound to ffmpeg, and makes sure that they have arrived.

import type { Readable, Writable } from 'node:stream';
import { warn } from '../../core/errors.js';
import type { Size } from '../../core/hints.js';
import { type Run, SAMPLE_RATE, type Sound } from '../clip.js';
import type { Codec, Container, Encoder } from './codecs.js';
import { type Colour, matrixOf } from './colour.js';
import type { Probed } from './probe.js';
import { fileUrl, filmError, inputFile, rateOf, ToolProcess } from './process.js';
import { alignment } from './sound-decoder.js';

export interface FilmEncoding {
  /** What errors call the result. */
  name: string;
  /** With none, it goes to standard output. */
  path: string | undefined;
  container: Container;
  codec: Codec;
  encoder: Encoder;
  quality: number;
  /** The pixel formats that go into ffmpeg and into the film. */
  piped: 'yuv420p' | 'rgba' | 'rgba64le';
  stored: string;
  fps: number;
  duration: number;
  colour: Colour;
  sound: Sound | undefined;
  soundEncoder: string | undefined;
  /** The film whose title and date are kept. */
  tagsFrom: Probed | undefined;
}

/** Sound that starts this near to the picture is copied as it is. An encoder's own lead-in is about so long. */
const COPYABLE_DELAY = 0.03;
/** The instants in each write of sound. */
const SOUND_BLOCK = 4800;
/** Ffmpeg can say one of these, and then exit with 0. */
const WRITE_FAILURE = /writing|closing|muxing|no space|too large|quota|input\/output|i\/o error/i;

interface Arguments {
  inputs: string[];
  output: string[];
}

function soundArguments({ sound, soundEncoder = '', container, duration }: FilmEncoding): Arguments {
  if (!sound) return { inputs: [], output: [] };
  if (!sound.tracks) {
    const raw = ['-f', 'f32le', '-ar', String(SAMPLE_RATE), '-ac', '2', '-probesize', '32', '-analyzeduration', '0'];
    return { inputs: [...raw, '-i', 'pipe:3'], output: ['-map', '1:a', '-c:a', soundEncoder] };
  }
  const { film, from } = sound.tracks;
  const { input, filters } = alignment(film, from);
  const isWhole = film.video && from === 0 && duration >= (film.video.frames - 0.5) / film.video.fps;
  const output = film.sounds.flatMap((track, index) => {
    const map = ['-map', `1:${track.index}`, `-c:a:${index}`];
    if (isWhole && container.holds.test(track.codec) && Math.abs(track.delay) < COPYABLE_DELAY) return [...map, 'copy'];
    // Opus knows the surround layouts by these names alone.
    const layouts = 'aformat=channel_layouts=mono|stereo|5.1|7.1';
    const end = isWhole ? [] : [`atrim=end=${duration.toFixed(6)}`];
    return [...map, soundEncoder, `-filter:a:${index}`, [...filters(track), ...end, layouts].join()];
  });
  return { inputs: input, output };
}

function videoArguments(encoding: FilmEncoding, { width, height }: Size): Arguments {
  const { codec, encoder, piped, stored, fps, colour, container } = encoding;
  const isRgb = /^(bgr|gbr)/.test(stored);
  const tags = Object.entries({
    ...(!isRgb && { range: 'tv', colorspace: colour.space }),
    color_primaries: colour.primaries,
    color_trc: colour.transfer,
  }).flatMap(([tag, value]) => (value ? [`${tag}=${value}`] : []));
  const filters = [
    ...(piped === stored || isRgb
      ? []
      : [`scale=out_color_matrix=${matrixOf(colour)}:out_range=tv:flags=bicubic+accurate_rnd`]),
    `format=${stored}`,
    'setsar=1',
    ...(tags.length > 0 ? [`setparams=${tags.join(':')}`] : []),
  ];
  return {
    inputs: [
      '-f',
      'rawvideo',
      '-pix_fmt',
      piped,
      '-s',
      `${width}x${height}`,
      '-framerate',
      rateOf(fps),
      '-i',
      'pipe:0',
    ],
    output: [
      ...['-map', '0:v', '-vf', filters.join(), '-c:v', encoder.name],
      ...encoder.options(encoding.quality, width * height * fps),
      ...(codec === 'prores' ? ['-profile:v', stored.includes('444') ? '4444' : 'hq'] : []),
      // Apple's players take HEVC under this tag alone.
      ...(codec === 'hevc' && container.muxer !== 'matroska' ? ['-tag:v', 'hvc1'] : []),
    ],
  };
}

function argumentsOf(encoding: FilmEncoding, size: Size): string[] {
  const { path, container, tagsFrom } = encoding;
  const video = videoArguments(encoding, size);
  const sound = soundArguments(encoding);
  // A stream cannot go back to write an index, so it comes in fragments that each have their own.
  const layout = path
    ? ['-movflags', '+faststart']
    : ['-movflags', 'frag_keyframe+delay_moov+default_base_moof', '-frag_duration', '1000000'];
  return [
    ...[...video.inputs, ...sound.inputs, ...(tagsFrom ? inputFile(tagsFrom.path) : [])],
    ...[...video.output, ...sound.output],
    ...(tagsFrom ? ['-map_metadata:g', `${encoding.sound ? 2 : 1}:g`] : ['-map_metadata:g', '-1']),
    ...['-max_muxing_queue_size', '4096'],
    ...(/^(mp4|mov)$/.test(container.muxer) ? layout : []),
    ...['-f', container.muxer, '-y', path ? fileUrl(path) : 'pipe:1'],
  ];
}

export class FilmEncoder {
  /** The film, if it has no path. */
  readonly output: Readable;
  readonly #encoding: FilmEncoding;
  readonly #run: Run;
  readonly #tool: ToolProcess;
  /** Sound goes at its own pace, so that ffmpeg never waits for one input while we wait for the other. */
  readonly #soundSent: Promise<void>;
  #soundFailure: unknown;
  #frames = 0;

  constructor(encoding: FilmEncoding, size: Size, run: Run) {
    this.#encoding = encoding;
    this.#run = run;
    this.#tool = new ToolProcess('ffmpeg', argumentsOf(encoding, size), `write ${encoding.name}`, run);
    this.output = this.#tool.stdout;
    this.#soundSent = this.#sendSound().catch((error) => {
      this.#soundFailure ??= error;
      this.#tool.stop();
    });
  }

  /** Tells whether ffmpeg has taken the bytes. */
  #send(pipe: Writable, bytes: Uint8Array): Promise<boolean> {
    return new Promise((resolve) => pipe.write(bytes, (error) => resolve(!error)));
  }

  async #sendSound(): Promise<void> {
    const { sound, duration } = this.#encoding;
    const reader = sound?.tracks ? undefined : sound?.open(this.#run);
    try {
      for (let left = Math.round(duration * SAMPLE_RATE); reader && left > 0; left -= SOUND_BLOCK) {
        const block = new Float32Array(2 * Math.min(left, SOUND_BLOCK));
        block.set((await reader.read(block.length / 2)).map((level) => Math.max(-1, Math.min(1, level || 0))));
        if (!(await this.#send(this.#tool.secondInput, new Uint8Array(block.buffer)))) break;
      }
    } finally {
      reader?.close();
    }
    this.#tool.secondInput.end();
  }

  /** Resolves when ffmpeg has taken the frame. */
  async write(frame: Uint8Array): Promise<void> {
    if (!(await this.#send(this.#tool.stdin, frame))) {
      await this.#ended();
      throw filmError(`ffmpeg stopped taking frames for ${this.#encoding.name}`);
    }
    this.#frames++;
  }

  async #ended(): Promise<void> {
    await this.#tool.ended.catch((error) => Promise.reject(this.#soundFailure ?? error));
    const failure = this.#tool.errors.find((error) => WRITE_FAILURE.test(error));
    if (failure) throw filmError(`ffmpeg could not write ${this.#encoding.name}: ${failure}`);
  }

  async finish(): Promise<void> {
    const { path, sound } = this.#encoding;
    this.#tool.stdin.end();
    await this.#ended();
    await this.#soundSent;
    if (path) await this.#verify(path);
    const [flaw] = this.#tool.errors;
    if (flaw && sound?.tracks)
      warn(`The sound of ${sound.tracks.film.name} has flaws that ffmpeg has patched over: ${flaw}`);
  }

  /** Neither an exit code nor a silent log proves that a file is whole, so its frames are counted. */
  async #verify(path: string): Promise<void> {
    const { name } = this.#encoding;
    // Its first frames need not be decoded for that.
    const count = [
      '-nofind_stream_info',
      '-select_streams',
      'v:0',
      '-count_packets',
      '-show_entries',
      'stream=nb_read_packets',
    ];
    const tool = new ToolProcess(
      'ffprobe',
      [...count, '-of', 'json', ...inputFile(path)],
      `read back ${name}`,
      this.#run,
    );
    const found = Number(JSON.parse(await tool.output()).streams?.[0]?.nb_read_packets ?? 0);
    if (found < this.#frames)
      throw filmError(`ffmpeg could not write ${name}: it has ${found} of its ${this.#frames} frames`);
  }
}
