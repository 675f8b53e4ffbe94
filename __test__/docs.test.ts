// Every code sample in the README and the manual is compiled or run.

import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { compileKernel } from 'pixelbend';
import { writeImage } from 'pixelbend/io';
import { expect, test } from 'vitest';
import { bundledSource, cli, folder, node, noise, program, root } from './support/index.js';

const pages = [
  'README.md',
  ...readdirSync(join(root, 'docs'))
    .filter((file) => file.endsWith('.md'))
    .map((file) => `docs/${file}`),
];
const read = (page) => readFileSync(join(root, page), 'utf8');
const samples = (language, from = pages) =>
  from.flatMap((page) =>
    [...read(page).matchAll(new RegExp(`^\`\`\`(?:${language})\\n(.*?)^\`\`\``, 'gms'))].map(([, code]) => code),
  );

async function project() {
  const cwd = folder();
  for (const name of ['node_modules', 'photos']) mkdirSync(join(cwd, name));
  for (const name of ['', 'node_modules/vite', 'node_modules/vitest', 'node_modules/@types'])
    symlinkSync(join(root, name), join(cwd, name || 'node_modules/pixelbend'), 'junction');
  writeFileSync(join(cwd, 'package.json'), '{ "type": "module" }');
  writeFileSync(join(cwd, 'sepia.pbk'), bundledSource('sepia'));
  await Promise.all(
    ['photo.jpg', 'paper.png', 'photos/a.jpg'].map((file) => writeImage(noise(64, 48), join(cwd, file))),
  );
  return cwd;
}

test('TypeScript samples, and the type tests, pass the type checker', async () => {
  const cwd = await project();
  cli(['types', 'sepia.pbk'], { cwd });
  const files = [...samples('ts'), read('__test__/fixtures/types.ts')].map((code, index) => {
    const name = /^\/\/ (\S+\.ts)\n/.exec(code)?.[1] ?? `sample-${index}.ts`;
    writeFileSync(join(cwd, name), code);
    return name;
  });
  const flags =
    '--noEmit --strict --skipLibCheck --allowArbitraryExtensions --module nodenext --target es2023 --types node'.split(
      ' ',
    );
  expect([
    files.length > 10,
    node([join(root, 'node_modules/typescript/bin/tsc'), ...flags, ...files], { cwd }).stdout,
  ]).toEqual([true, '']);
});

test("the README's code compiles under the defaults of tsc --init", async () => {
  const [cwd, tsc] = [await project(), join(root, 'node_modules/typescript/bin/tsc')];
  for (const [index, code] of samples('js', ['README.md']).entries()) writeFileSync(join(cwd, `${index}.ts`), code);
  node([tsc, '--init'], { cwd });
  expect(node([tsc, '--noEmit'], { cwd }).stdout).toBe('');
});

test('JavaScript samples run', async () => {
  const cwd = await project();
  expect(samples('js')).not.toEqual([]);
  for (const code of samples('js'))
    expect(node(['--input-type=module', '-e', code], { cwd })).toMatchObject({ status: 0, stderr: '' });
});

test('kernels, graphs and assembly compile with no warning', () => {
  expect(
    samples('pbk|xml|pba|glsl')
      .map((code) => compileKernel(code).warnings.length)
      .join(''),
  ).toMatch(/^0{3,}$/);
});

test('commands that need nothing but ffmpeg run', async (context) => {
  program(context, 'ffmpeg');
  const cwd = await project();
  const lines = samples('sh')
    .join('')
    .split('\n')
    .filter((line) => /^(npx )?pixelbend (?!studio|worker)[^|]*$/.test(line) && !line.includes('--queue'));
  expect(lines.length).toBeGreaterThan(8);
  for (const line of lines)
    expect(cli(line.replace(/^.*?pixelbend | +# .*|'/g, '').split(' '), { cwd }), line).toMatchObject({ status: 0 });
});

test('links lead somewhere', () => {
  const links = pages.flatMap((page) =>
    [...read(page).matchAll(/]\((?!http|#)([^)#]+)/g)].map(([, link]) => join(root, dirname(page), link)),
  );
  expect(links.filter((path) => !existsSync(path))).toEqual([]);
});
