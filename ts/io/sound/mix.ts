// Sounds laid out in time, and added up.

import { SAMPLE_RATE, type Sound, type SoundReader } from '../clip.js';

/** One sound's place in a mix. All times are in seconds. */
export interface Part {
  sound: Sound;
  /** If it is negative, so much of the sound is left out. */
  start: number;
  duration?: number;
  volume?: number;
  fadeIn?: number;
  fadeOut?: number;
}

/** A loop that is no longer than this many instants is decoded only once. */
const MOST_REMEMBERED = 30 * SAMPLE_RATE;

const instants = (seconds: number) => Math.round(seconds * SAMPLE_RATE);

/** Only the parts that are heard have a reader open. A mix goes on with silence for ever. */
export function mixed(parts: readonly Part[]): Sound {
  return {
    open(run) {
      const readers = new Map<Part, SoundReader>();
      let position = 0;

      const begin = async (part: Part) => {
        const reader = part.sound.open(run);
        readers.set(part, reader);
        for (let left = -instants(part.start); left > 0; left -= SAMPLE_RATE)
          await reader.read(Math.min(left, SAMPLE_RATE));
        return reader;
      };
      const add = async (part: Part, sum: Float32Array) => {
        const { volume = 1, fadeIn = 0, fadeOut = 0, duration = Number.POSITIVE_INFINITY } = part;
        // Each end is rounded by itself, so that no error adds up from part to part.
        const start = instants(part.start);
        const end = instants(part.start + duration);
        const from = Math.max(start, position);
        const to = Math.min(end, position + sum.length / 2);
        if (from >= to) return;
        const reader = readers.get(part) ?? (await begin(part));
        const samples = await reader.read(to - from);
        const rise = instants(fadeIn);
        const fall = instants(fadeOut);
        for (let i = 0; i < samples.length; i++) {
          const at = from + (i >> 1) + 0.5;
          const gain = volume * Math.min(1, (at - start) / rise, (end - at) / fall);
          const place = 2 * (from - position) + i;
          sum[place] = (sum[place] as number) + gain * (samples[i] as number);
        }
        if (to < end) return;
        reader.close();
        readers.delete(part);
      };

      return {
        async read(count) {
          const sum = new Float32Array(2 * count);
          for (const part of parts) await add(part, sum);
          position += count;
          return sum;
        },
        close() {
          for (const reader of readers.values()) reader.close();
        },
      };
    },
  };
}

/** The same over and over: to its end, or for `duration` if that comes first. */
export function looped(sound: Sound, duration: number): Sound {
  return {
    open(run) {
      let reader: SoundReader | undefined = sound.open(run);
      let remembered: Float32Array[] | undefined = [];
      let replay: Float32Array | undefined;
      let position = 0;

      /** Some of the next instants, or none at the end of a round. */
      const piece = async (most: number) => {
        if (replay) return replay.subarray(2 * position, 2 * (position + most));
        const samples = (await reader?.read(Math.min(most, instants(duration) - position))) ?? new Float32Array(0);
        if (position > MOST_REMEMBERED) remembered = undefined;
        remembered?.push(samples);
        return samples;
      };
      const rewind = () => {
        reader?.close();
        if (remembered) replay ??= new Float32Array(new Uint8Array(Buffer.concat(remembered.map(bytesOf))).buffer);
        reader = replay ? undefined : sound.open(run);
        position = 0;
      };

      return {
        async read(count) {
          const all = new Float32Array(2 * count);
          for (let filled = 0; filled < count; ) {
            const samples = await piece(count - filled);
            if (samples.length === 0 && position === 0) break;
            if (samples.length === 0) rewind();
            all.set(samples, 2 * filled);
            filled += samples.length / 2;
            position += samples.length / 2;
          }
          return all;
        },
        close: () => reader?.close(),
      };
    },
  };
}

const bytesOf = ({ buffer, byteOffset, byteLength }: Float32Array) => new Uint8Array(buffer, byteOffset, byteLength);
