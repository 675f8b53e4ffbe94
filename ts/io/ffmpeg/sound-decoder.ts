// A file's sound from ffmpeg, in step with its pictures.

import { warn } from '../../core/errors.js';
import { type Run, SAMPLE_RATE, type Sound, type SoundReader } from '../clip.js';
import type { Probed, SoundTrack } from './probe.js';
import { inputFile, ToolProcess } from './process.js';

/** How to read a file's sound so that it starts at the picture of time `from`. */
export function alignment({ path, seekOffset }: Probed, from: number) {
  const seekTo = from > 0 && seekOffset !== undefined ? seekOffset + from : undefined;
  return {
    input: [...(seekTo === undefined ? [] : ['-ss', seekTo.toFixed(6)]), ...inputFile(path)],
    /** They cut what comes too early, and fill gaps with silence. */
    filters: ({ delay }: SoundTrack) => [
      ...(seekTo === undefined ? [`asetpts=PTS-STARTPTS+(${(delay - from).toFixed(6)})/TB`, 'atrim=start=0'] : []),
      'aresample=async=1:min_hard_comp=0.02:first_pts=0',
    ],
  };
}

function openTrack(film: Probed, track: SoundTrack, from: number, run: Run): SoundReader {
  const { input, filters } = alignment(film, from);
  // Left to itself, ffmpeg makes mono quieter on its way to stereo, and lets surround sound clip.
  const stereo = track.channels === 1 ? 'pan=stereo|c0=c0|c1=c0' : `aresample=${SAMPLE_RATE}:rematrix_maxval=1`;
  const output = [
    '-af',
    [...filters(track), stereo].join(),
    '-ac',
    '2',
    '-ar',
    String(SAMPLE_RATE),
    '-f',
    'f32le',
    'pipe:1',
  ];
  const tool = new ToolProcess(
    'ffmpeg',
    [...input, '-map', `0:${track.index}`, ...output],
    `read the sound of ${film.name}`,
    run,
  );
  const bytes = tool.readBytes();
  return {
    async read(count) {
      const samples = new Float32Array(2 * count);
      const filled = await bytes.fill(new Uint8Array(samples.buffer));
      if (filled < samples.byteLength) await tool.ended;
      return samples.subarray(0, 2 * Math.floor(filled / 8));
    },
    close() {
      const [flaw] = tool.errors;
      if (flaw) warn(`The sound of ${film.name} has flaws that ffmpeg has patched over: ${flaw}`);
      tool.stop();
    },
  };
}

export function soundOf(film: Probed, from: number): Sound | undefined {
  const [track] = film.sounds;
  return track && { open: (run) => openTrack(film, track, from, run), tracks: { film, from } };
}
