// A stretch of sound as the picture that a shader reads.

import Fourier from 'fft.js';
import type { Image } from '../../core/types.js';

/** The instants that each picture is made from. */
export const WINDOW = 2048;

/** How a shader's host lays sound out. */
export type SoundLayout = { kind: 'wave' | 'spectrum'; columns: number } | { kind: 'shadertoy' };

/** Makes a picture of the last {@link WINDOW} instants, given as left and right in turn. */
export type Analyser = (samples: Float32Array, elapsed: number) => Image;

const fourier = new Fourier(WINDOW);
const cosine = (turns: number) => Math.cos(2 * Math.PI * turns);
const HANN = Float64Array.from({ length: WINDOW }, (_, i) => 0.5 - 0.5 * cosine(i / WINDOW));
const BLACKMAN = HANN.map((_, i) => 0.42 - 0.5 * cosine(i / WINDOW) + 0.08 * cosine((2 * i) / WINDOW));

/** The size of each frequency below the highest, divided by the length. */
function magnitudes(signal: Float64Array, window: Float64Array): number[] {
  const spectrum = new Float64Array(2 * WINDOW);
  fourier.realTransform(
    spectrum,
    signal.map((level, i) => level * (window[i] as number)),
  );
  const sizeAt = (bin: number) => Math.hypot(spectrum[2 * bin] as number, spectrum[2 * bin + 1] as number) / WINDOW;
  return Array.from({ length: WINDOW / 2 }, (_, bin) => sizeAt(bin));
}

function channelOf(samples: Float32Array, channel: number): Float64Array {
  return Float64Array.from({ length: WINDOW }, (_, i) => samples[2 * i + channel] as number);
}

/** ISF has a row for each channel, the left at the bottom. A wave lies around 0.5, and a full sine's frequency is 1. */
function isfAnalyser(kind: 'wave' | 'spectrum', columns: number): Analyser {
  const rowOf = (signal: Float64Array) => {
    const levels = kind === 'wave' ? [...signal] : magnitudes(signal, HANN);
    return Array.from({ length: columns }, (_, column) => {
      const first = Math.floor((column * levels.length) / columns);
      const band = levels.slice(first, Math.max(first + 1, Math.floor(((column + 1) * levels.length) / columns)));
      return kind === 'wave' ? 0.5 + 0.5 * (band[0] as number) : 4 * Math.max(...band);
    });
  };
  return (samples) => ({
    data: Float32Array.from([1, 0].flatMap((channel) => rowOf(channelOf(samples, channel)))),
    width: columns,
    height: 2,
    channels: 1,
  });
}

/** Shadertoy shows what a browser's `AnalyserNode` gives with its defaults, in red: the spectrum below the wave. */
function shadertoyAnalyser(): Analyser {
  const COLUMNS = 512;
  const smoothed = new Float64Array(COLUMNS);
  return (samples, elapsed) => {
    const right = channelOf(samples, 1);
    const mono = channelOf(samples, 0).map((left, i) => (left + (right[i] as number)) / 2);
    const sizes = magnitudes(mono, BLACKMAN);
    // The node keeps 0.8 from one reading to the next, and the site takes 60 in a second.
    const kept = 0.8 ** (60 * elapsed);
    const data = new Uint8ClampedArray(4 * 2 * COLUMNS).map((_, i) => (i % 4 === 3 ? 255 : 0));
    smoothed.forEach((before, column) => {
      const size = kept * before + (1 - kept) * (sizes[column] as number);
      smoothed[column] = size;
      data[4 * column] = Math.floor(128 * (1 + (mono[WINDOW - COLUMNS + column] as number)));
      data[4 * (COLUMNS + column)] = Math.floor((255 * (20 * Math.log10(size) + 100)) / 70);
    });
    return { data, width: COLUMNS, height: 2, channels: 4 };
  };
}

export function analyserFor(layout: SoundLayout): Analyser {
  return layout.kind === 'shadertoy' ? shadertoyAnalyser() : isfAnalyser(layout.kind, layout.columns);
}
