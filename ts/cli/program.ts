// The commands and their flags. Each command's code is loaded only when it runs, so that `--help` stays quick.

import { Command, CommanderError, InvalidArgumentError, Option } from 'commander';
import { version } from '../native.js';
import type { Scoped } from './parameters.js';
import { completeWritesToStdout, errorJson, explain, printJson, UsageError } from './terminal.js';

const PIXEL_TYPES = ['u8', 'u16', 'i16', 'f32'];

const repeated = (value: string, earlier: string[] = []) => [...earlier, value];

function number(least: number, most: number, isWhole = true): (text: string) => number {
  return (text) => {
    const value = Number(text);
    if (text.trim() && value >= least && value <= most && (!isWhole || Number.isInteger(value))) return value;
    throw new InvalidArgumentError(`Expected a ${isWhole ? 'whole ' : ''}number from ${least} to ${most}.`);
  };
}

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

function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  ${line}`).join('\n')}`;
}

function addRun(command: Command): void {
  const further: string[] = [];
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
    .option('-i, --input <name=file>', 'an input by name', scoped)
    .option('-f, --format <format>', 'png, jpeg, webp, tiff, avif, gif, mp4, mov, mkv or webm (default: by extension)')
    .option('--quality <1-100>', 'for lossy formats (default: 90, and 75 for films)', number(1, 100))
    .option('--lossless', 'keep every level in WebP or AVIF')
    .option('--background <colour>', 'what transparency is laid on in a JPEG or a film (default: white)')
    .option('--keep-metadata', "keep the first input's EXIF, XMP and resolution")
    .option('--overwrite', 'allow a result to replace an input')
    .optionsGroup('Rendering:')
    .option('-p, --param <name=value>', "a parameter: 0.5, 1,2, '#ff8800', true or a menu entry", scoped)
    .option('--params <file>', 'parameters from a JSON file', scoped)
    .addOption(then)
    .addOption(
      new Option('--resize <WxH>', 'scale the inputs first, to cover this; 800x and x600 keep the proportions')
        .argParser(looseSize)
        .conflicts('raw'),
    )
    .option(
      '-s, --size <WxH>',
      "crop or extend the result to this, with no scaling; also a generator's size (default: 960x640)",
      size,
    )
    .option('--fit', 'size the result to its domain of definition, so that a blur can grow')
    .addOption(new Option('--edge <mode>', 'what lies outside an image').choices(['transparent', 'clamp', 'repeat']))
    .addOption(new Option('--alpha <mode>', 'what the kernel reads and writes').choices(['straight', 'premultiplied']))
    .addOption(new Option('--input-pixel <type>', 'convert the inputs to this first').choices(PIXEL_TYPES))
    .addOption(new Option('--output-pixel <type>', "render this (default: the first input's)").choices(PIXEL_TYPES))
    .option('-t, --threads <count>', '(default: one for each core)', number(1, 1024))
    .option('--timeout <seconds>', 'give up on a picture after this long', number(0, 1e6, false))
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
    .option('--sweep <name=from..to>', 'change a parameter over the frames', scoped)
    .option('--fps <rate>', "frames in a second (default: the film's, or 25)", number(0.1, 240, false))
    .addOption(
      new Option('--raw', 'filter raw RGBA frames of --size from standard input to standard output').conflicts([
        'outputDir',
        'queue',
        'fit',
      ]),
    )
    .optionsGroup('Across machines:')
    .option('--queue <url>', 'send the work to `pixelbend worker`s, through this Redis')
    .option('--root <folder>', 'the folder that is shared with them (default: the current one)')
    .option('--bands <count>', 'cut each render into so many jobs', number(1, 4096))
    .addHelpText(
      'after',
      examples(
        'pixelbend run sepia photo.jpg -o old.png',
        "pixelbend run vignette photos/ --output-dir out -p amount=0.6 -p 'tint=#201000'",
        'pixelbend run blend photo.jpg layer=paper.png -p mode=multiply -o print.jpg',
        'pixelbend run mandelbrot --size 1920x1080 -o set.png',
        'pixelbend run iris a.jpg b.jpg --duration 1.5 -o transition.webp',
        'pixelbend run ripple photo.jpg --frames 25 --sweep phase=0..0.96 -o ripple.gif',
        "pixelbend run blur '*.jpg' -p sigma=4 --then vignette --resize 1200x -d out",
        'pixelbend run sepia in.mp4 -o out.mp4',
      ),
    )
    .action(async (kernel, images, flags) =>
      (await import('./run.js')).run(kernel, images, flags.links ? { ...flags, further } : flags),
    );
}

function commands(): Command {
  const program = new Command('pixelbend')
    .description('Run GLSL shaders, and Pixel Bender kernels (.pbk), graphs (.pbg) and Flash bytecode (.pbj, .pba).')
    .version(version)
    .exitOverride()
    .addHelpText(
      'after',
      `${examples('pixelbend list', 'pixelbend run sepia photo.jpg -o old.png', 'pixelbend studio twirl photo.jpg')}\n\nExit codes: 0 done, 1 failed, 2 wrong usage, 130 interrupted.`,
    );
  const add = (name: string, description: string, ...lines: string[]) => {
    const command = program.command(name).description(description).option('--json', 'report as JSON');
    return lines.length > 0 ? command.addHelpText('after', examples(...lines)) : command;
  };
  const onKernel = (argument: string, command: Command) =>
    command
      .argument(argument, 'a file, or the name of a bundled kernel')
      .option('-D, --define <name[=value]>', 'define a macro', repeated)
      .addOption(
        new Option('--semantics <whose>', "compute what Adobe's bytecode of a .pbk did in Flash").choices(['flash']),
      );
  const target = () =>
    new Option('--target <target>', 'report what this cannot do or did otherwise, and set AIF_FLASH_TARGET').choices([
      'flash',
    ]);
  const [inspect, translate, serve] = [
    () => import('./inspect.js'),
    () => import('./translate.js'),
    () => import('./serve.js'),
  ];

  addRun(onKernel('<kernel>', add('run', 'filter images, or draw new ones')));
  onKernel('<kernel>', add('info', "show a kernel's inputs, outputs and parameters", 'pixelbend info twirl')).action(
    async (kernel, flags) => (await inspect()).info(kernel, flags),
  );
  add('list', 'list the bundled kernels', 'pixelbend list --json').action(async (flags) =>
    (await inspect()).list(flags),
  );
  onKernel(
    '<kernels...>',
    add('check', 'report errors and warnings, and run nothing', 'pixelbend check --target flash *.pbk'),
  )
    .addOption(target())
    .action(async (kernels, flags) => (await inspect()).check(kernels, flags));
  onKernel(
    '<kernel>',
    add(
      'compile',
      'write Flash bytecode, or GLSL for a GPU',
      'pixelbend compile glow.pbk -o glow.pbj',
      'pixelbend compile glow.pbj -o glow.frag',
    ),
  )
    .option(
      '-o, --output <file>',
      'a .pbj, a .pba for assembly, or a .frag or .glsl (default: a .pbj beside the kernel)',
    )
    .addOption(target())
    .action(async (kernel, flags) => (await translate()).compile(kernel, flags));
  add('extract', 'take the bytecode out of Flash movies', 'pixelbend extract movie.swf -d out')
    .argument('<movies...>', '.swf or .swc files')
    .option('-d, --output-dir <folder>', '(default: the current one)')
    .action(async (movies, flags) => (await import('./extract.js')).extract(movies, flags));
  onKernel('<kernel>', add('disasm', 'show Flash bytecode as assembly', 'pixelbend disasm glow.pbj'))
    .option('-o, --output <file>', '(default: standard output)')
    .action(async (kernel, flags) => (await translate()).disasm(kernel, flags));
  onKernel(
    '<kernels...>',
    add('types', 'write TypeScript declarations for importing kernels', 'pixelbend types src/glow.pbk'),
  )
    .option('-o, --output <file>', '(default: x.d.pbk.ts, which allowArbitraryExtensions finds)')
    .action(async (kernels, flags) => (await translate()).types(kernels, flags));
  add(
    'studio',
    'write a kernel in the browser, with a live preview',
    'pixelbend studio',
    'pixelbend studio glow.pbk photo.jpg',
  )
    .argument('[kernel]', 'a file to edit, which may be new, or the name of a bundled kernel')
    .argument('[images...]', 'pictures to try it on')
    .option('--port <port>', 'on 127.0.0.1 (default: any that is free)', number(0, 65535))
    .option('--no-open', 'only print the address')
    .action(async (kernel, images, flags) => (await serve()).studio(kernel, images, flags));
  add('worker', 'render the jobs of `run --queue`', 'pixelbend worker --queue redis://10.0.0.5 --root /mnt/shared')
    .argument('[url]', 'the same as --queue')
    .option('--queue <url>', 'the Redis that holds the jobs')
    .requiredOption('--root <folder>', 'the only folder that it reads and writes')
    .option('-t, --threads <count>', '(default: one for each core)', number(1, 1024))
    .option('--concurrency <count>', 'jobs at a time (default: 2)', number(1, 256))
    .option(
      '--stall-timeout <seconds>',
      "of silence, after which a worker's jobs go to others (default: 10)",
      number(0.1, 3600, false),
    )
    .action(async (url, flags) => (await serve()).worker(url, flags));
  return program;
}

export async function main(argv: string[]): Promise<void> {
  completeWritesToStdout();
  for (const [signal, code] of [
    ['SIGINT', 130],
    ['SIGTERM', 143],
  ] as const)
    process.on(signal, () => process.exit(code));
  process.stdout.on('error', (error) => {
    if (error.code !== 'EPIPE') console.error(`pixelbend: standard output: ${explain(error)}`);
    // A reader that has left needs no message. The code is what a shell shows for a tool that SIGPIPE ends.
    process.exit(error.code === 'EPIPE' ? 141 : 1);
  });
  try {
    await commands().parseAsync(argv);
  } catch (error) {
    if (!(error instanceof CommanderError)) {
      if (argv.includes('--json')) printJson({ ok: false, error: errorJson(error) });
      console.error(`pixelbend: ${explain(error)}`);
    }
    process.exitCode =
      error instanceof CommanderError ? Math.sign(error.exitCode) * 2 : error instanceof UsageError ? 2 : 1;
  }
}
