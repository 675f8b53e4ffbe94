// `run --raw`: RGBA frames with no header, from standard input to standard output.

import { ByteReader, pipelineOfTake, sequence } from '../batch/index.js';
import type { Kernel } from '../index.js';
import { ARRAYS, checkPixels, DEFAULT_PIXEL_LIMIT, DEFAULT_SIZE, inTurn } from '../internals.js';
import type { Pipeline } from '../io/index.js';
import { DEFAULT_FPS, finished } from './output.js';
import { sortInputs } from './plan.js';
import { frameOf, type RunFlags, settingsOf, timingOf } from './settings.js';
import { UsageError, usage, writeOut } from './terminal.js';

function framesOfStdin({ size = DEFAULT_SIZE, inputPixel: pixelType = 'u8' }: RunFlags, fps: number): Pipeline {
  const [width, height] = size;
  checkPixels('A frame', width, height, DEFAULT_PIXEL_LIMIT);
  const reader = new ByteReader(process.stdin);
  const next = inTurn();
  const read = async () => {
    const data = new ARRAYS[pixelType](4 * width * height);
    const filled = await reader.fill(new Uint8Array(data.buffer));
    if (filled === 0 || filled === data.byteLength) return filled > 0 ? { data, width, height } : undefined;
    throw new Error(
      `The input ends ${filled} bytes into a frame of ${data.byteLength}. Is it RGBA of ${width}x${height}?`,
    );
  };
  const count = Number.POSITIVE_INFINITY;
  return sequence({
    name: 'Standard input',
    size: { width, height },
    pixelType,
    fps,
    count,
    frameAt: () => next(read),
  });
}

export async function filterFrames(kernel: Kernel, images: string[], flags: RunFlags): Promise<void> {
  const [named, files, [streamed]] = usage(() => sortInputs(kernel, images, flags));
  const timing = timingOf(flags) ?? { fps: flags.fps ?? DEFAULT_FPS, count: Number.POSITIVE_INFINITY };
  if (flags.sweep && !Number.isFinite(timing.count)) throw new UsageError('--sweep needs --frames or --duration');
  const settings = usage(() => settingsOf(kernel, flags));
  if ([...files, ...(flags.output ?? [])].some((path) => path !== '-'))
    throw new UsageError(
      '--raw reads standard input and writes standard output. Give further pictures with -i name=file',
    );
  if (streamed ? !flags.size : !Number.isFinite(timing.count))
    throw new UsageError(
      streamed ? '--raw needs the size of the frames: --size WxH' : 'With no input to read, --raw needs --frames',
    );
  const stdin = streamed === undefined ? undefined : framesOfStdin(flags, timing.fps);
  const pixelType = flags.outputPixel ?? flags.inputPixel ?? 'u8';
  const inputs = { ...Object.fromEntries(named), ...(streamed && { [streamed]: '-' }) };
  const pipeline = pipelineOfTake({
    kernel,
    ...settings.sampling,
    shot: { ...settings.setup, inputs, inputPixel: undefined, outputPixel: pixelType },
    sourceOf: (path) => (path === '-' ? stdin : path),
    playing: {
      fps: timing.fps,
      // The frames of standard input go on until they run out, whatever a sweep is spread over.
      count: stdin ? undefined : timing.count,
      paramsAt: ({ index }) => frameOf(kernel, settings, timing, index).params,
    },
  });
  try {
    for await (const { image } of finished(pipeline, flags).frames({ pixelType, channels: flags.channels }))
      await writeOut(new Uint8Array(image.data.buffer, image.data.byteOffset, image.data.byteLength));
  } finally {
    if (stdin) process.stdin.destroy();
  }
}
