// Draws `docs/images/gallery.jpg`: every bundled kernel, applied to the sample picture.

import { loadKernel } from 'pixelbend';
import sharp from 'sharp';
import { showcase } from '../dist/batch/showcase.js';
import { bundled } from '../dist/kernel/bundled.js';

const [COLUMNS, WIDTH, HEIGHT, CAPTION, GAP] = [5, 300, 200, 30, 10];

/** Settings for the kernels whose defaults would show nothing here. */
async function picture(name) {
  if (name === 'chroma-key') return showcase(name, { key: [0.2, 0.3, 0.55], tolerance: 0.08 });
  if (['iris', 'blinds', 'fade'].includes(name)) return showcase(name, { progress: 0.4 });
  if (name === 'adjust') return showcase(name, { exposure: 0.7, temperature: 0.6, contrast: 1.15 });
  if (name !== 'lookup-table') return showcase(name);
  const [src, grade] = await Promise.all([showcase('identity-table'), loadKernel(bundled().get('hue-saturation'))]);
  return showcase(
    name,
    {},
    { table: grade.createOutput(src.width, src.height, { src }, { hue: -50, saturation: 0.8 }).dst },
  );
}

const names = [...bundled().keys()];
const layers = [];
for (const [index, name] of names.entries()) {
  const { data, width, height } = await picture(name);
  const [left, top] = [GAP + (index % COLUMNS) * (WIDTH + GAP), GAP + Math.floor(index / COLUMNS) * (HEIGHT + CAPTION)];
  const thumbnail = sharp(data, { raw: { width, height, channels: 4 } }).resize(WIDTH, HEIGHT, { fit: 'fill' });
  const caption = { text: `<span foreground="#e7e8ee">${name}</span>`, font: 'sans 14', rgba: true };
  layers.push(
    { input: await thumbnail.png().toBuffer(), left, top },
    { input: { text: caption }, left, top: top + HEIGHT + 6 },
  );
}
const size = {
  width: GAP + COLUMNS * (WIDTH + GAP),
  height: GAP + Math.ceil(names.length / COLUMNS) * (HEIGHT + CAPTION),
};
await sharp({ create: { ...size, channels: 3, background: '#17181e' } })
  .composite(layers)
  .jpeg({ quality: 82, mozjpeg: true })
  .toFile('docs/images/gallery.jpg');
