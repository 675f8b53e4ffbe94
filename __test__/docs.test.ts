// Every code sample in the README and the manual is compiled or run.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { compileKernel } from 'pixelbend';
import { readImage, writeImage } from 'pixelbend/io';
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

/** A sample whose first line names a file is that file. */
const nameOf = (code) => /^\/\/ (\S+\.\w+)\n/.exec(code)?.[1];

async function project() {
  const cwd = folder();
  for (const name of ['node_modules', 'photos']) mkdirSync(join(cwd, name));
  for (const name of ['', 'node_modules/vite', 'node_modules/vitest', 'node_modules/sharp', 'node_modules/@types'])
    symlinkSync(join(root, name), join(cwd, name || 'node_modules/pixelbend'), 'junction');
  writeFileSync(join(cwd, 'package.json'), '{ "type": "module" }');
  writeFileSync(join(cwd, 'sepia.pbk'), bundledSource('sepia'));
  for (const code of samples('glsl|js').filter(nameOf)) writeFileSync(join(cwd, nameOf(code)), code);
  await Promise.all(
    ['photo.jpg', 'paper.png', 'photos/a.jpg'].map((file) => writeImage(noise(64, 48), join(cwd, file))),
  );
  return cwd;
}

test('TypeScript samples, and the type tests, pass the type checker', async () => {
  const cwd = await project();
  cli(['types', 'sepia.pbk'], { cwd });
  const files = [...samples('ts'), read('__test__/fixtures/types.ts')].map((code, index) => {
    const name = nameOf(code) ?? `sample-${index}.ts`;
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
  for (const code of samples('js').filter((code) => !nameOf(code)))
    expect(node(['--input-type=module', '-e', code], { cwd })).toMatchObject({ status: 0, stderr: '' });
});

test("the tutorial's service filters a photo, and names a parameter that is misspelt", async ({ onTestFinished }) => {
  const cwd = await project();
  const service = spawn(process.execPath, ['service.mjs'], { cwd, env: { ...process.env, PORT: '0' } });
  onTestFinished(() => void service.kill());
  const url = String(await once(service.stdout, 'data')).trim();
  const post = (query) => fetch(url + query, { method: 'POST', body: readFileSync(join(cwd, 'photo.jpg')) });

  const { width, data } = await readImage(await (await post('?ink=%23ff0000&paper=%23ff0000')).blob());
  expect([width, data[0] > 240, data[1] < 16]).toEqual([320, true, true]);
  const refusal = await post('?liens=3');
  expect([refusal.status, await refusal.text()]).toEqual([400, expect.stringContaining('liens')]);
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
