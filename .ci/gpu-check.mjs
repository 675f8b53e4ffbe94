// Holds the GLSL export to the conformance suites: node .ci/gpu-check.mjs <folder of suites>
//
// - The export of every one-pass case passes glslangValidator.
// - In Chromium's WebGL 2, 97% of `pictures` and `pairs` are within their tolerance.
// - With Flash's semantics, every .pbk of `pairs` gives the picture of its .pbj.

import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { compileKernel } from 'pixelbend';
import { toGlsl } from 'pixelbend/gpu';
import { readImage } from 'pixelbend/io';
import { chromium } from 'playwright-core';
import { drawExport, outliers } from '../__test__/support/webgl.mjs';

const [folder, files, failures] = [mkdtempSync(join(tmpdir(), 'pixelbend-')), [], []];
const executablePath = spawnSync('sh', ['-c', 'command -v chromium'], { encoding: 'utf8' }).stdout.trim();
const browser = await chromium.launch({
  executablePath,
  args: ['--disable-background-networking', '--enable-unsafe-swiftshader'],
});
const [page, tally] = [await browser.newPage(), { drawn: 0, within: 0, semantics: 0 }];

for (const suite of ['pictures', 'pairs', 'flash', 'shaders']) {
  const read = (path) => path && readFileSync(join(process.argv[2], suite, path));
  for (const test of JSON.parse(read('cases.json'))) {
    for (const file of test.kernels) {
      const [kernel, label] = [compileKernel(read(file), { vertex: read(test.vertex) }), `${suite}/${file}`];
      let shader;
      try {
        shader = toGlsl(kernel);
      } catch (error) {
        if (/cannot be one fragment shader/.test(error.message)) continue;
        throw error;
      }
      files.push(join(folder, `${label.replace(/\W/g, '-')}.frag`));
      writeFileSync(files.at(-1), shader);
      if (suite !== 'pictures' && suite !== 'pairs') continue;

      const images = Object.entries(test.inputs ?? {}).filter(([name]) => name in kernel.inputImages);
      const input = Object.fromEntries(
        await Promise.all(images.map(async ([name, path]) => [name, await readImage(read(path))])),
      );
      const { data: expected } = await readImage(read(test.expected));
      const share = outliers(await drawExport(page, kernel, { ...test, input }), expected, test.tolerance);
      tally.drawn++;
      if (share <= test.outliers) tally.within++;
      else console.log(`Outside the tolerance: ${label}, with ${(100 * share).toFixed(1)}% of its pixels`);

      if (suite !== 'pairs' || !file.endsWith('.pbk')) continue;
      const output = compileKernel(read(file), { semantics: 'flash' }).createOutput(
        test.width,
        test.height,
        input,
        test.params,
      );
      if (outliers(Object.values(output).at(-1).data, expected, test.tolerance) <= test.outliers) tally.semantics++;
      else failures.push(`${label} differs with Flash's semantics`);
    }
  }
}
await browser.close();

const validation = spawnSync('glslangValidator', [...new Set(files)], { encoding: 'utf8' });
if (validation.status !== 0)
  failures.push(
    validation.error?.message ??
      validation.stdout
        .match(/(.*\n)?ERROR.*/g)
        .slice(0, 30)
        .join('\n'),
  );
if (tally.within < 0.97 * tally.drawn) failures.push('Too few are within the tolerance');
rmSync(folder, { recursive: true });
console.log({ validated: files.length, ...tally }, failures.join('\n'));
process.exitCode = failures.length > 0 ? 1 : 0;
