import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { compileKernel } from 'pixelbend';
import { readImage, writeImage } from 'pixelbend/io';
import { expect, test } from 'vitest';
import { openPage } from './support/browser.js';
import { background, cli, cliPath, expectSame, folder, noise, source } from './support/index.js';

async function start(file = 'mine.pbk', contents = undefined, images = ['photo.png']) {
  const cwd = folder();
  await writeImage(noise(120, 80), join(cwd, 'photo.png'));
  if (contents !== undefined) writeFileSync(join(cwd, file), contents);
  const [url] = await background(process.execPath, [cliPath, 'studio', file, ...images], { cwd }).until(/http:\S+/);
  return { cwd, url };
}

async function typeInto(page, text) {
  await page.getByRole('textbox', { name: 'Kernel source' }).press('ControlOrMeta+a');
  await page.keyboard.insertText(text);
}

async function downloadFrom(page, name) {
  const [download] = await Promise.all([page.waitForEvent('download'), page.getByRole('button', { name }).click()]);
  return readFileSync(await download.path());
}

async function visit(context, ...args) {
  const [page, started] = [await openPage(context), await start(...args)];
  await page.goto(started.url);
  await page.waitForSelector('#stage[aria-busy]');
  return { page, ...started };
}

/** The colour at a corner of the preview. */
const shown = (page) =>
  expect.poll(
    () => page.locator('#after').evaluate((canvas) => [...canvas.getContext('2d').getImageData(0, 0, 1, 1).data]),
    { timeout: 20_000 },
  );

const toy = (colour) => `void mainImage(out vec4 colour, vec2 at) {\n  colour = vec4(${colour}, 1.0);\n}\n`;

test("type a kernel, mend its error, move a slider, and export the command line's pixels", async (context) => {
  const [page, { cwd, url }] = [await openPage(context), await start()];
  const members =
    'parameter float gain <minValue: 0.0; maxValue: 2.0; displayName: "<b>Gain</b>";>; parameter float2 spot <parameterType: "position";>;';
  const [type, downloaded] = [(text) => typeInto(page, text), (name) => downloadFrom(page, name)];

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
  const { page, cwd } = await visit(context);
  await typeInto(page, source('// ours'));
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

test.for(['reduced', 'gpu'])(
  'a shader plays, pauses, seeks and follows the mouse, with %s drafts',
  async (drafts, context) => {
    const shader = toy('fract(iTime / 4.0), iMouse.y / iResolution.y, iMouse.z > 0.0');
    const { page } = await visit(context, 'toy.glsl', shader, []);
    await page.getByLabel('Drafts').selectOption(drafts);
    if (drafts === 'gpu') await page.getByText('draft on the GPU').waitFor();
    await shown(page).not.toEqual([0, 0, 0, 255]);

    await page.getByRole('button', { name: 'Pause' }).click();
    await page.getByRole('slider', { name: 'Time' }).fill('30');
    await shown(page).toEqual([64, 0, 0, 255]);
    await page.getByRole('button', { name: 'Back to the start' }).click();
    await shown(page).toEqual([0, 0, 0, 255]);

    const { x, y, width, height } = await page.locator('#picture').boundingBox();
    await page.mouse.move(x + width / 2, y + height / 2);
    await page.mouse.down();
    await page.mouse.move(x + width / 2, y - 5);
    await shown(page).toEqual([0, 255, 255, 255]);
    await page.mouse.up();
    await shown(page).toEqual([0, 255, 0, 255]);

    await page.getByRole('button', { name: 'Play' }).click();
    await shown(page).not.toEqual([0, 255, 0, 255]);
  },
);

test("persistent buffers are played up to the time line, and an animation is the command line's", async (context) => {
  const counter = `/*{ "INPUTS": [{ "NAME": "inputImage", "TYPE": "image" }], "PASSES": [{ "TARGET": "past", "PERSISTENT": true }] }*/
    void main() { gl_FragColor = vec4(IMG_THIS_PIXEL(past).r + 2.0 / 255.0, 0.0, 0.0, 1.0); }`;
  const { page, cwd } = await visit(context, 'count.fs', counter);
  await page.getByRole('slider', { name: 'Time' }).fill('9');
  await shown(page).toEqual([20, 0, 0, 255]);
  expect((await readImage(await downloadFrom(page, 'Export picture'))).data[0]).toBe(20);

  await page.getByLabel('Duration').fill('0.5');
  await page.getByLabel('Frame rate').fill('10');
  await page.keyboard.press('Tab');
  const command = 'run count.fs photo.png --frames 5 --fps 10 -o out.webp';
  await page.getByText(command).waitFor();
  expect(cli(command.split(' '), { cwd }).status).toBe(0);
  expect(await downloadFrom(page, 'Export animation')).toEqual(readFileSync(join(cwd, 'out.webp')));
});

test('it follows its file and what that includes, and keeps edits that are not saved', async (context) => {
  const { page, cwd } = await visit(context, 'toy.glsl', toy('1, 0, 0'), []);
  const write = (name, text) => {
    // As many editors do.
    writeFileSync(join(cwd, 'new'), text);
    renameSync(join(cwd, 'new'), join(cwd, name));
  };
  await shown(page).toEqual([255, 0, 0, 255]);
  write('tint.h', '#define TINT 0, 1, 0');
  write('toy.glsl', `#include "tint.h"\n${toy('TINT')}`.replaceAll('\n', '\r\n'));
  await shown(page).toEqual([0, 255, 0, 255]);
  expect(await page.locator('#draft-name').innerText()).toBe('toy.glsl');
  write('tint.h', '\n#error broken');
  await page.getByText(/In tint.h, line 2: .*broken/).waitFor();
  write('tint.h', '#define TINT 0, 0, 1');
  await shown(page).toEqual([0, 0, 255, 255]);

  await typeInto(page, toy('1, 1, 0'));
  write('toy.glsl', toy('0, 1, 1'));
  await page.getByText('The file has changed on disk').waitFor();
  await shown(page).toEqual([255, 255, 0, 255]);
  await page.getByRole('button', { name: /^Load it/ }).click();
  await shown(page).toEqual([0, 255, 255, 255]);
});

test('the editor folds metadata, explains built-ins, and drops an error that is out of date', async (context) => {
  const { page } = await visit(context, 'vignette');
  expect(await page.locator('.cm-content').innerText()).not.toContain('minValue');
  await page.getByText('smoothStep', { exact: true }).hover();
  await page.getByText('T smoothStep(T low, T high, T x)').waitFor();

  const before = (await page.locator('#code').boundingBox()).width;
  await page.getByRole('separator', { name: 'Width of the source' }).press('ArrowRight');
  expect((await page.locator('#code').boundingBox()).width).toBeGreaterThan(before);

  await typeInto(page, source('dst = nonsense;'));
  await page.getByRole('button', { name: 'Export .pbj' }).click();
  await page.waitForSelector('#notice.error');
  await typeInto(page, toy('iTime, 0, 0'));
  await page.waitForSelector('#timeline');
  expect(await page.locator('#notice').innerText()).toBe('');
  await page.keyboard.type('texelF');
  await page.getByRole('option', { name: /^texelFetchOffset/ }).waitFor();
});

test('each template has ten lines and no problem, and a new file starts from that of its format', async () => {
  const { url } = await start('new.fs');
  const { draft, templates } = await (await fetch(`${url}opening`)).json();
  expect(compileKernel(draft.source).metadata.dialect).toMatch(/isf/i);
  for (const { name, source } of templates)
    expect([name, source.trim().split('\n').length, compileKernel(source).warnings]).toEqual([name, 10, []]);
  expect(templates.length).toBe(7);
});

test.for(['twirl', 'blur', 'separable-blur', 'vignette', 'clouds', 'soft-focus'])(
  'a reduced draft of %s looks like the picture',
  async (name) => {
    const { url } = await start(name, undefined, []);
    const { source } = (await (await fetch(`${url}opening`)).json()).draft;
    const inputs = Object.keys(compileKernel(source).inputImages).map((input) => ({ input }));
    const body = JSON.stringify({ source, inputs, params: name === 'blur' ? { sigma: [20] } : {} });
    const [whole, draft] = await Promise.all(
      [1, 4].map(async (reduction) =>
        (await fetch(`${url}preview?reduction=${reduction}`, { method: 'POST', body })).arrayBuffer(),
      ),
    ).then((buffers) => buffers.map((buffer) => new Uint8Array(buffer)));
    const middle = (i) => 4 * (960 * (4 * Math.floor(i / 960) + 2) + 4 * ((i % 960) >> 2) + 2) + (i % 4);
    expect(draft.length).toBe(whole.length / 16);
    expect(draft.reduce((sum, level, i) => sum + Math.abs(level - whole[middle(i)]), 0) / draft.length).toBeLessThan(2);
  },
);
