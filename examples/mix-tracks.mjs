// node examples/mix-tracks.mjs <output.wav>
// Mixes six tracks. Each is an image one pixel wide, whose two channels are left and right.

import { writeFile } from 'node:fs/promises';
import { Shader, ShaderJob } from 'pixelbend/flash';

const [RATE, FRAMES] = [44_100, 2 * 44_100];
const NOTES = [110, 165, 220, 277, 330, 415];

const each = (line) => NOTES.map((_, track) => line(track)).join('\n');
const shader = new Shader(`
  <languageVersion: 1.0;>
  kernel Mix <namespace: "examples"; vendor: "pixelbend"; version: 1;> {
    ${each((track) => `input image2 track${track}; parameter float2 gain${track};`)}
    output pixel2 mixed;
    void evaluatePixel() {
      ${each((track) => `mixed += gain${track} * sampleNearest(track${track}, outCoord());`)}
      mixed = clamp(mixed, -1.0, 1.0);
    }
  }`);

NOTES.forEach((hertz, track) => {
  const input = Float32Array.from({ length: 2 * FRAMES }, (_, i) => Math.sin((2 * Math.PI * hertz * (i >> 1)) / RATE));
  const pan = track / (NOTES.length - 1);
  Object.assign(shader.data[`track${track}`], { input, width: 1, height: FRAMES });
  shader.data[`gain${track}`].value = [(1 - pan) / 4, pan / 4];
});

// A WAV of floats is a header and then just what a job writes into a byte buffer.
const wav = Buffer.alloc(44 + 8 * FRAMES);
wav.write('RIFF....WAVEfmt ');
wav.write('data', 36);
for (const [offset, value] of [
  [4, wav.length - 8],
  [16, 16],
  [24, RATE],
  [28, 8 * RATE],
  [40, 8 * FRAMES],
])
  wav.writeUInt32LE(value, offset);
for (const [offset, value] of [
  [20, 3],
  [22, 2],
  [32, 8],
  [34, 32],
])
  wav.writeUInt16LE(value, offset);
new ShaderJob(shader, wav.subarray(44), 1, FRAMES).start(true);
await writeFile(process.argv[2], wav);
