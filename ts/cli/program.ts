// The commands and their flags. Each command's code is loaded only when it runs, so that `--help` stays quick.

import { Command, CommanderError, Option } from 'commander';
import { version } from '../internals.js';
import { addJoin, addRun, examples, number, repeated } from './flags.js';
import { completeWritesToStdout, errorJson, explain, printJson, printWarnings, UsageError } from './terminal.js';

const RUN_EXAMPLES = [
  'pixelbend run sepia photo.jpg -o old.png',
  "pixelbend run vignette photos/ --output-dir out -p amount=0.6 -p 'tint=#201000'",
  'pixelbend run blend photo.jpg layer=paper.png -p mode=multiply -o print.jpg',
  'pixelbend run mandelbrot --size 1920x1080 -o set.png',
  'pixelbend run iris a.jpg b.jpg --duration 1.5 -o transition.webp',
  'pixelbend run ripple photo.jpg --frames 25 --sweep phase=0..0.96 -o ripple.gif',
  "pixelbend run blur '*.jpg' -p sigma=4 --then vignette --resize 1200x -d out",
  'pixelbend run sepia in.mp4 -o out.mp4',
];

const JOIN_EXAMPLES = [
  'pixelbend join a.mp4 b.mov c.jpg --transition iris --transition-duration 0.5 --still-duration 2 -o out.mp4',
  'pixelbend join photos/ --size 1280x720 --transition fade --sound music.mp3 -o slideshow.mp4',
];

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
      .option('--vertex <file>', "a shader's vertex shader")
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

  const further: string[] = [];
  addRun(onKernel('<kernel>', add('run', 'filter images, or draw new ones', ...RUN_EXAMPLES)), further).action(
    async (kernel, images, flags) =>
      (await import('./run.js')).run(kernel, images, flags.links ? { ...flags, further } : flags),
  );
  addJoin(add('join', 'join films and pictures, with transitions', ...JOIN_EXAMPLES)).action(async (clips, flags) =>
    (await import('./join.js')).join(clips, flags),
  );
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
  printWarnings();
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
