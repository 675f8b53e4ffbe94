// `run --raw`: RGBA frames with no header, from standard input to standard output.

import { render, renderCallOf } from '../batch/shot.js';
import { DEFAULT_SIZE } from '../core/framing.js';
import { ARRAYS, checkPixels, DEFAULT_PIXEL_LIMIT } from '../core/image.js';
import type { Image, Output } from '../core/types.js';
import { readImage } from '../io/index.js';
import { PersistentBuffers } from '../kernel/buffers.js';
import { Program } from '../kernel/program.js';
import type { Kernel } from '../kernel/types.js';
import { sortInputs } from './plan.js';
import { DEFAULT_FPS, type RunFlags, settingsOf, timingOf } from './settings.js';
import { UsageError, usage, writeOut } from './terminal.js';

/** Frames that may be rendering while the one before them is written. */
const AHEAD = 2;

/** The same buffer each time, since a render copies its inputs. */
async function* framesOfStdin({
  size: [width, height] = DEFAULT_SIZE,
  inputPixel = 'u8',
}: RunFlags): AsyncGenerator<Image> {
  checkPixels('A frame', width, height, DEFAULT_PIXEL_LIMIT);
  const data = new ARRAYS[inputPixel](4 * width * height);
  const bytes = new Uint8Array(data.buffer);
  let filled = 0;
  for await (const chunk of process.stdin as AsyncIterable<Buffer>) {
    for (let taken = 0; taken < chunk.length; ) {
      const copied = chunk.copy(bytes, filled, taken);
      [taken, filled] = [taken + copied, (filled + copied) % bytes.length];
      if (filled === 0) yield { data, width, height };
    }
  }
  if (filled > 0)
    throw new Error(
      `The input ends ${filled} bytes into a frame of ${bytes.length}. Is it RGBA of ${width}x${height}?`,
    );
}

export async function filterFrames(kernel: Kernel, images: string[], flags: RunFlags): Promise<void> {
  const [named, files, [streamed]] = usage(() => sortInputs(kernel, images, flags));
  const timing = timingOf(flags) ?? { fps: flags.fps ?? DEFAULT_FPS, count: Number.POSITIVE_INFINITY };
  const settings = usage(() => settingsOf(kernel, flags, timing));
  if ([...files, ...(flags.output ?? [])].some((path) => path !== '-'))
    throw new UsageError(
      '--raw reads standard input and writes standard output. Give further pictures with -i name=file',
    );
  if (streamed ? !flags.size : !Number.isFinite(timing.count))
    throw new UsageError(
      streamed ? '--raw needs the size of the frames: --size WxH' : 'With no input to read, --raw needs --frames',
    );
  const stills = await Promise.all([...named].map(async ([name, path]) => [name, await readImage(path)]));

  const pending: Promise<Output>[] = [];
  const writeOldest = async () =>
    writeOut(new Uint8Array((Object.values((await pending.shift()) as Output)[0] as Image).data.buffer));
  const buffers = Program.of(kernel).signature.hasState ? new PersistentBuffers() : undefined;
  let index = 0;
  try {
    for await (const image of streamed ? framesOfStdin(flags) : Array<undefined>(timing.count)) {
      const shot = {
        ...settings(index++),
        inputPixel: undefined,
        outputPixel: flags.outputPixel ?? flags.inputPixel ?? 'u8',
      };
      const job = render({
        ...renderCallOf(kernel, shot, Object.fromEntries(image ? [...stills, [streamed, image]] : stills)),
        buffers,
      });
      job.catch(() => {});
      if (pending.push(job) > (buffers ? 0 : AHEAD)) await writeOldest();
    }
  } finally {
    while (pending.length > 0) await writeOldest();
  }
}
