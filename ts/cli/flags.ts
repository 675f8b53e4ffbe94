// The flags of `run` and `join`, and the parsers of their values.

import { type Command, InvalidArgumentError, Option } from 'commander';
import type { Scoped } from './parameters.js';

const PIXEL_TYPES = ['u8', 'u16', 'i16', 'f32'];
const FITS = ['cover', 'contain', 'fill'];
const GRAVITIES = 'centre center north northeast east southeast south southwest west northwest'.split(' ');
/** What a worker knows nothing of. */
const LOCAL_ONLY = [
  'overlay',
  'sound',
  'transparent',
  'channels',
  'from',
  'to',
  'applyFrom',
  'applyTo',
  'resizeFit',
  'sampling',
  'supersample',
];

export const repeated = (value: string, earlier: string[] = []) => [...earlier, value];

export function number(least: number, most: number, isWhole = true): (text: string) => number {
  return (text) => {
    const value = Number(text);
    if (text.trim() && value >= least && value <= most && (!isWhole || Number.isInteger(value))) return value;
    throw new InvalidArgumentError(`Expected a ${isWhole ? 'whole ' : ''}number from ${least} to ${most}.`);
  };
}

const seconds = number(0, 1e6, false);

function size(text: string): [number, number] {
  const [, width, height] = /^([1-9]\d*)[x×]([1-9]\d*)$/i.exec(text) ?? [];
  if (!width) throw new InvalidArgumentError('Expected a width and a height, such as 1920x1080.');
  return [Number(width), Number(height)];
}

/** Either side may be left out. */
function looseSize(text: string): [number, number] {
  const [, width = 0, height = 0] = /^([1-9]\d*)?(?:[x×]([1-9]\d*)?)?$/i.exec(text) ?? [];
  if (!width && !height) throw new InvalidArgumentError('Expected a size such as 1200x800, 1200x or x800.');
  return [Number(width), Number(height)];
}

export function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  ${line}`).join('\n')}`;
}

function addOutputFlags(command: Command): Command {
  const pixels = number(-1e6, 1e6);
  return command
    .option('-f, --format <format>', 'png, jpeg, webp, tiff, avif, gif, mp4, mov, mkv or webm (default: by extension)')
    .option('--quality <1-100>', 'for lossy formats (default: 90, and 75 for films)', number(1, 100))
    .option('--lossless', 'keep every level in WebP, AVIF or MKV')
    .option('--codec <codec>', 'h264, hevc, vp9, av1, prores or ffv1 (default: h264, and vp9 in WebM)')
    .option('--transparent', 'keep alpha in a WebM or MOV film')
    .option('--no-transparent', 'lay the result on the background')
    .option('--channels <1-4>', 'for a picture: grey, grey and alpha, RGB or RGBA', number(1, 4))
    .option('--background <colour>', 'what transparency is laid on in a JPEG or a film (default: white)')
    .option('--keep-metadata', "keep the first input's EXIF, XMP and resolution, or its title and date")
    .option('--overwrite', 'allow a result to replace an input')
    .optionsGroup('Overlay and sound:')
    .option('--overlay <file>', 'lay a picture, an SVG or a film on top, at its own size')
    .addOption(new Option('--gravity <side>', 'where it goes (default: centre)').choices(GRAVITIES))
    .option('--left <pixels>', 'its distance from the left edge', pixels)
    .option('--top <pixels>', 'its distance from the top edge', pixels)
    .option('--opacity <0-1>', 'how much of it shows', number(0, 1, false))
    .option('--overlay-from <seconds>', 'when it appears', seconds)
    .option('--overlay-to <seconds>', 'when it goes', seconds)
    .option('--sound <file>', "replace the film's sound")
    .option('--no-sound', 'remove it')
    .option('--volume <factor>', 'of the new sound', number(0, 1000, false))
    .option('--loop-sound', 'play it again and again')
    .option('--mix-sound', 'add it to the sound that is there');
}

export function addJoin(command: Command): Command {
  command
    .argument('<clips...>', 'films, animations, pictures, folders or patterns, in order')
    .optionsGroup('Joining:')
    .option(
      '--transition <kernel>',
      'a kernel, a name from gl-transitions, or cut; once, or once for each seam',
      repeated,
    )
    .option('--transition-duration <seconds>', '(default: 0.5)', seconds)
    .option('--transition-param <name=value>', 'a parameter of the transition', repeated)
    .addOption(
      new Option('--easing <curve>', 'of its progress').choices(['linear', 'ease-in', 'ease-out', 'ease-in-out']),
    )
    .option('--still-duration <seconds>', 'how long a picture stays', number(0.001, 1e6, false), 3)
    .option('-s, --size <WxH>', "(default: the first clip's)", size)
    .addOption(new Option('--fit <fit>', 'for clips of another shape (default: cover)').choices(FITS))
    .option('--fps <rate>', "frames in a second (default: the first clip's, or 25)", number(0.1, 240, false))
    .addOption(new Option('--output-pixel <type>', 'u16 for more than 8 bits').choices(PIXEL_TYPES))
    .option('-t, --threads <count>', '(default: one for each core)', number(1, 1024))
    .option('-q, --quiet', 'show no progress bar')
    .optionsGroup('Files:')
    .requiredOption('-o, --output <file>', 'the result; - for standard output, with --format');
  return addOutputFlags(command);
}

/** The kernels of `--then` are added to `further`. */
export function addRun(command: Command, further: string[]): Command {
  const scoped = (text: string, earlier: Scoped[] = []) => [...earlier, { link: further.length, text }];
  const then = new Option('--then <kernel>', 'apply this next; a -p, -i or --sweep goes to the kernel before it')
    .argParser((kernel) => further.push(kernel))
    .conflicts(['queue', 'fit']);
  // An object with a `then` would pass for a promise.
  then.attributeName = () => 'links';
  command
    .argument('[images...]', 'files, folders or patterns, in the order of the inputs; name=file; - for standard input')
    .optionsGroup('Files:')
    .option('-o, --output <file>', 'the result, or name=file for one of several; - for standard output', repeated)
    .addOption(
      new Option('-d, --output-dir <folder>', 'filter each image by itself, into this folder').conflicts('output'),
    )
    .option('-i, --input <name=file>', 'an input by name', scoped);
  return addOutputFlags(command)
    .optionsGroup('Rendering:')
    .option('-p, --param <name=value>', "a parameter: 0.5, 1,2, '#ff8800', true or a menu entry", scoped)
    .option('--params <file>', 'parameters from a JSON file', scoped)
    .addOption(then)
    .addOption(
      new Option('--resize <WxH>', 'scale the inputs first, to cover this; 800x and x600 keep the proportions')
        .argParser(looseSize)
        .conflicts('raw'),
    )
    .addOption(new Option('--resize-fit <fit>', 'for inputs of another shape (default: cover)').choices(FITS))
    .option(
      '-s, --size <WxH>',
      "crop or extend the result to this, with no scaling; also a generator's size (default: 960x640)",
      size,
    )
    .option('--fit', 'size the result to its domain of definition, so that a blur can grow')
    .addOption(
      new Option('--edge <mode>', 'what lies outside an image').choices(['transparent', 'clamp', 'repeat', 'mirror']),
    )
    .option('--sampling <name=how>', 'an edge and nearest, linear or mipmap for one input: noise=repeat,mipmap', scoped)
    .option('--supersample <n>', 'average n x n samples for each pixel', number(1, 16))
    .addOption(new Option('--alpha <mode>', 'what the kernel reads and writes').choices(['straight', 'premultiplied']))
    .addOption(new Option('--input-pixel <type>', 'convert the inputs to this first').choices(PIXEL_TYPES))
    .addOption(new Option('--output-pixel <type>', "render this (default: the first input's)").choices(PIXEL_TYPES))
    .option('-t, --threads <count>', '(default: one for each core)', number(1, 1024))
    .option('--timeout <seconds>', 'give up on a picture after this long', seconds)
    .option('--no-jit', 'generate no machine code')
    .option('-q, --quiet', 'show no progress bar')
    .optionsGroup('Animation and video:')
    .option(
      '--frames <count>',
      "play a shader's time or a transition: numbered files, an animated GIF or WebP, or a film",
      number(1, 1e6),
    )
    .addOption(
      new Option('--duration <seconds>', 'the same, for so long')
        .argParser(number(0.001, 1e4, false))
        .conflicts('frames'),
    )
    .option('--from <seconds>', 'read films and animations from here', seconds)
    .option('--to <seconds>', 'and up to here', seconds)
    .option('--apply-from <seconds>', 'leave the picture as it is before this', seconds)
    .option('--apply-to <seconds>', 'and after this', seconds)
    .option('--sweep <name=from..to>', 'change a parameter over the frames', scoped)
    .option('--fps <rate>', "frames in a second (default: the film's, or 25)", number(0.1, 240, false))
    .addOption(
      new Option('--raw', 'filter raw RGBA frames of --size from standard input to standard output').conflicts([
        ...['outputDir', 'queue', 'fit', 'sound', 'codec', 'transparent', 'from', 'to', 'applyFrom', 'applyTo'],
      ]),
    )
    .optionsGroup('Across machines:')
    .addOption(
      new Option('--queue <url>', 'send the work to `pixelbend worker`s, through this Redis').conflicts(LOCAL_ONLY),
    )
    .option('--root <folder>', 'the folder that is shared with them (default: the current one)')
    .option('--bands <count>', 'cut each render into so many jobs', number(1, 4096));
}
