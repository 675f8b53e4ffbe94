// npm run bench -- [cases.json ...] [--pick name,...] [--only section,...] [--json] [--chart file.svg]

import { writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { addon } from '../dist/native.js';
import { readCases } from './cases.mjs';
import { chart } from './chart.mjs';
import { halide, llvmpipe } from './sections/compilers.mjs';
import { fairness } from './sections/fairness.mjs';
import { calls, limits, versusSharp } from './sections/filters.mjs';
import { graphs } from './sections/graphs.mjs';
import { bytecode, generated, kernels, threads } from './sections/kernels.mjs';
import { queues, rustQueues } from './sections/queues.mjs';
import { samplers } from './sections/samplers.mjs';
import { compile, memory, size } from './sections/scale.mjs';
import { firstPixel, generating } from './sections/shaders.mjs';
import { video, videoMemory } from './sections/video.mjs';

const SECTIONS = {
  queues,
  'rust-queues': rustQueues,
  generated,
  kernels,
  halide,
  llvmpipe,
  samplers,
  calls,
  threads,
  fairness,
  limits,
  sharp: versusSharp,
  video,
  videoMemory,
  bytecode,
  graphs,
  size,
  memory,
  compile,
  'first-pixel': firstPixel,
  generating,
};

function table(rows) {
  const cell = (value = '') =>
    typeof value === 'number' ? Number(value.toPrecision(3)).toLocaleString('en', { maximumFractionDigits: 3 }) : value;
  const keys = Object.keys(rows[0]);
  const lines = [
    keys,
    keys.map((key) => (typeof rows[0][key] === 'number' ? '--:' : '---')),
    ...rows.map((row) => keys.map((key) => cell(row[key]))),
  ];
  const widths = keys.map((_, column) => Math.max(...lines.map((line) => line[column].length)));
  return lines
    .map(
      (line) =>
        `| ${line.map((text, column) => text[lines[1][column] === '--:' ? 'padStart' : 'padEnd'](widths[column])).join(' | ')} |`,
    )
    .join('\n');
}

const options = {
  pick: { type: 'string' },
  only: { type: 'string' },
  json: { type: 'boolean' },
  chart: { type: 'string' },
};
const { values: flags, positionals } = parseArgs({ options, allowPositionals: true });
const wanted = flags.only?.split(',') ?? Object.keys(SECTIONS);
const unknown = wanted.find((name) => !Object.hasOwn(SECTIONS, name));
if (unknown) throw new Error(`There is no section "${unknown}". There are: ${Object.keys(SECTIONS).join(', ')}`);

const files = positionals.map((file) => resolve(process.env.INIT_CWD ?? '.', file));
const cases = readCases(files, flags.pick?.split(','));
const results = {
  machine: `${cpus()[0].model}, ${cpus().length} cores, ${addon.simdLevel()}, Node ${process.version}`,
};
if (!flags.json) console.log(results.machine);
for (const name of wanted) {
  results[name] = await SECTIONS[name](cases, files);
  if (!flags.json && results[name].length > 0) console.log(`\n## ${name}\n\n${table(results[name])}`);
}
if (flags.json) console.log(JSON.stringify(results, null, 2));
if (flags.chart) writeFileSync(flags.chart, chart(results));
