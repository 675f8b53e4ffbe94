// The commands that describe kernels: `info`, `list` and `check`.

import type { Diagnostic, ParameterInfo } from '../index.js';
import { bundled, menuOf } from '../internals.js';
import { type KernelFlags, openKernel } from './kernels.js';
import { explain, printable, printJson, printTable } from './terminal.js';

type Flags = KernelFlags & { json?: boolean };

function parameterRow([name, info]: [string, ParameterInfo]): string[] {
  const brief = (value: unknown) => String(value).replace(/(?<=^.{40}).+/, '…');
  const range =
    info.minValue === undefined && info.maxValue === undefined
      ? ''
      : `${brief(info.minValue ?? '')} to ${brief(info.maxValue ?? '')}`;
  const menu = menuOf(info)
    ?.map(([entry]) => entry)
    .join(', ');
  return [
    name,
    info.type,
    `= ${brief(info.defaultValue)}`,
    range,
    [info.metadata.description, menu && `(${menu})`].filter(Boolean).join(' '),
  ];
}

export async function info(name: string, flags: Flags): Promise<void> {
  const { kernel } = await openKernel(name, flags);
  // The methods are functions, which JSON leaves out.
  if (flags.json) return printJson(kernel);
  const { description, ...rest } = kernel.metadata;
  const images = (ports: typeof kernel.inputImages) =>
    Object.entries(ports).map(([name, { channels }]) => [name, `${channels} channel${channels > 1 ? 's' : ''}`]);
  const sections = {
    Metadata: Object.entries(rest).map(([key, value]) => [key, String(value)]),
    Inputs: images(kernel.inputImages),
    Outputs: images(kernel.outputImages),
    Parameters: Object.entries(kernel.parameters).map(parameterRow),
  };
  console.log(printable(description ? `${kernel.name}: ${description}` : kernel.name));
  for (const [title, rows] of Object.entries(sections).filter(([, rows]) => rows.length > 0)) {
    console.log(`\n${title}`);
    printTable(rows, '  ');
  }
}

export async function list(flags: Flags): Promise<void> {
  const describe = async ([name, path]: [string, string]) => {
    const { metadata, inputImages } = (await openKernel(path, {})).kernel;
    return { name, description: String(metadata.description), inputs: Object.keys(inputImages), path };
  };
  const kernels = await Promise.all([...bundled()].map(describe));
  if (flags.json) printJson(kernels);
  else printTable(kernels.map(({ name, description }) => [name, description]));
}

export async function check(names: string[], flags: Flags): Promise<void> {
  const reports = [];
  for (const file of names) {
    const report = await openKernel(file, flags).then(
      ({ kernel }) => ({ file, ok: true, diagnostics: kernel.warnings, error: undefined }),
      (error) => ({
        file,
        ok: false,
        diagnostics: (error.diagnostics ?? []) as Diagnostic[],
        error: error.diagnostics ? undefined : explain(error),
      }),
    );
    reports.push(report);
    if (flags.json) continue;
    for (const { formatted } of report.diagnostics) console.error(`${printable(formatted)}\n`);
    if (report.error) console.error(`pixelbend: ${report.error}`);
  }
  if (flags.json) printJson(reports);
  process.exitCode = reports.every(({ ok }) => ok) ? 0 : 1;
}
