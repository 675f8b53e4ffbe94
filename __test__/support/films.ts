import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { folder } from './index.js';

/** A folder to make films in with ffmpeg, and to look at them. */
export function cuttingRoom() {
  const cwd = folder();
  const at = (name) => join(cwd, name);
  const ffmpeg = (line, input) =>
    execFileSync('ffmpeg', ['-v', 'error', '-y', ...line.split(' ')], { cwd, input, maxBuffer: 2 ** 28 });
  return {
    cwd,
    at,
    ffmpeg,
    /** A film of one colour, with a sound if `tone` is an expression of `t`. */
    plain(name, colour, { seconds = 1, fps = 10, size = '64x48', tone = '', flags = '-pix_fmt yuv420p' } = {}) {
      const sound = tone && `-f lavfi -i aevalsrc='${tone}':s=48000:d=${seconds} `;
      ffmpeg(`-f lavfi -i color=${colour}:${size}:r=${fps}:d=${seconds} ${sound}${flags} ${name}`);
      return at(name);
    },
    /** A film whose frame n has the grey level 5n. */
    counting(name, frames, fps) {
      const greys = Buffer.concat(Array.from({ length: frames }, (_, index) => Buffer.alloc(16 * 16 * 3, 5 * index)));
      ffmpeg(`-f rawvideo -pix_fmt rgb24 -s 16x16 -r ${fps} -i - -crf 1 -pix_fmt yuv420p ${name}`, greys);
      return at(name);
    },
    streams: (name) =>
      JSON.parse(execFileSync('ffprobe', ['-v', 'error', '-show_streams', '-of', 'json', at(name)])).streams,
    /** The left channel at 48 kHz. */
    samples: (name) =>
      new Float32Array(new Uint8Array(ffmpeg(`-i ${name} -af pan=mono|c0=c0 -ar 48000 -f f32le -`)).buffer),
  };
}

export const pixelAt = ({ data, width }, x, y) => [...data.subarray(4 * (y * width + x), 4 * (y * width + x + 1))];

/** One pixel of each frame. */
export async function pixelsOf(pipeline, x = 0, y = 0) {
  const pixels = [];
  for await (const { image } of pipeline.frames()) pixels.push(pixelAt(image, x, y));
  return pixels;
}

/** The processes that this one has started. It needs Linux. */
export const children = () =>
  readFileSync(`/proc/self/task/${process.pid}/children`, 'latin1').split(' ').filter(Boolean);
