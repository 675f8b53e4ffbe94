import { readFileSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { compileKernel } from 'pixelbend';
import { readImage, writeImage } from 'pixelbend/io';
import { expect, test } from 'vitest';
import { openPage } from './support/browser.js';
import { background, cli, cliPath, expectSame, folder, noise, source } from './support/index.js';

async function start() {
  const cwd = folder();
  await writeImage(noise(120, 80), join(cwd, 'photo.png'));
  const [url] = await background(process.execPath, [cliPath, 'studio', 'mine.pbk', 'photo.png'], { cwd }).until(
    /http:\S+/,
  );
  return { cwd, url };
}

test("type a kernel, mend its error, move a slider, and export the command line's pixels", async (context) => {
  const [page, { cwd, url }] = [await openPage(context), await start()];
  const members =
    'parameter float gain <minValue: 0.0; maxValue: 2.0; displayName: "<b>Gain</b>";>; parameter float2 spot <parameterType: "position";>;';
  const type = async (text) => {
    await page.getByRole('textbox', { name: 'Kernel source' }).press('ControlOrMeta+a');
    await page.keyboard.insertText(text);
  };
  const downloaded = async (name) =>
    readFileSync(
      await (await Promise.all([page.waitForEvent('download'), page.getByRole('button', { name }).click()]))[0].path(),
    );
  await page.goto(url);
  await page.waitForSelector('#stage[aria-busy=false]');

  await type(source('dst = gian * sample(src, outCoord() * 0.7 + spot);', members));
  expect(await page.locator('.cm-lintRange-error').innerText()).toBe('gian');
  const mended = source('dst = gain * sample(src, outCoord() * 0.7 + spot);', members);
  await type(mended);
  await page.getByRole('slider', { name: '<b>Gain</b>' }).fill('1.25');
  await page.getByRole('button', { name: 'spot on the picture' }).press('Shift+ArrowRight');
  expect([await page.locator('.cm-lintRange-error').count(), await page.locator('#controls b').count()]).toEqual([
    0, 0,
  ]);

  await page.keyboard.press('ControlOrMeta+s');
  await page.getByText('Saved mine.pbk').waitFor();
  expect(readFileSync(join(cwd, 'mine.pbk'), 'utf8')).toBe(mended);
  const command = await page.locator('#command').innerText();
  expect(command).toBe('pixelbend run mine.pbk photo.png -p gain=1.25 -p spot=10,0 -o out.png');
  expect(cli(command.split(' ').slice(1), { cwd }).status).toBe(0);
  expectSame(await readImage(await downloaded('Export picture')), await readImage(join(cwd, 'out.png')));
  expect(compileKernel(await downloaded('Export .pbj')).parameters).toHaveProperty('gain');

  const dataTransfer = await page.evaluateHandle(
    (bytes) => {
      const transfer = new DataTransfer();
      transfer.items.add(new File([Uint8Array.from(bytes)], 'dropped.png'));
      return transfer;
    },
    [...readFileSync(join(cwd, 'out.png'))],
  );
  await page.dispatchEvent('#viewport', 'drop', { dataTransfer });
  await page.getByRole('button', { name: 'Gallery' }).click();
  await page.getByRole('button', { name: /^bloom/ }).click();
  await page.getByText('pixelbend run bloom dropped.png -o out.png').waitFor();
});

test('the server answers only its own page', async () => {
  const url = new URL((await start()).url);
  const status = (path, headers) =>
    new Promise((resolve, reject) =>
      request({ host: url.hostname, port: url.port, path, headers }, (response) =>
        resolve(response.resume().statusCode),
      )
        .on('error', reject)
        .end(),
    );
  const { pathname } = url;
  const statuses = [
    status(`${pathname}opening`),
    status('/opening'),
    status(`/${'0'.repeat(32)}/opening`),
    status(pathname, { host: 'other.test' }),
    status(pathname, { origin: 'http://other.test' }),
    status(`${pathname}photo.png`),
  ];
  expect([url.hostname, ...(await Promise.all(statuses))]).toEqual(['127.0.0.1', 200, 403, 403, 403, 403, 404]);
});

test('Save asks before it overwrites an edit from another editor', async (context) => {
  const [page, { cwd, url }] = [await openPage(context), await start()];
  await page.goto(url);
  await page.waitForSelector('#stage[aria-busy=false]');
  await page.getByRole('textbox', { name: 'Kernel source' }).press('ControlOrMeta+a');
  await page.keyboard.insertText(source('// ours'));
  writeFileSync(join(cwd, 'mine.pbk'), source('// theirs'));
  for (const [answer, notice, kept] of [
    ['dismiss', /^Not saved/, '// theirs'],
    ['accept', /^Saved/, '// ours'],
  ]) {
    page.once('dialog', (dialog) => dialog[answer]());
    await page.keyboard.press('ControlOrMeta+s');
    await page.getByText(notice).waitFor();
    expect(readFileSync(join(cwd, 'mine.pbk'), 'utf8')).toBe(source(kept));
  }
});
