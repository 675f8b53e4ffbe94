// Draws the pictures of the README and the tutorial, the latter with the shaders on that page.

import { readFileSync } from 'node:fs';
import { compileKernel, loadKernel } from 'pixelbend';
import { bend } from 'pixelbend/io';
import sharp from 'sharp';
import { showcase } from '../dist/batch/showcase.js';

const raw = ({ data, width, height }) => sharp(data, { raw: { width, height, channels: 4 } });
const sample = await showcase('sample');
const scaled = (width, height) => bend(raw(sample).resize(width, height));

const page = readFileSync('docs/tutorial.md', 'utf8');
const shaders = [...page.matchAll(/^```glsl\n(.*?)^```/gms)].map(([, source]) => compileKernel(source));
const print = shaders.at(-1);
const steps = [
  ...shaders.map((shader) => scaled(480).apply(shader)),
  scaled(480).apply(print, { ink: '#8a1c2b', lines: 130 }).apply('vignette'),
  scaled(320, 320).apply(print, { ink: '#145a3c', lines: 80 }),
];
for (const [index, step] of steps.entries())
  await step.toFile(`docs/images/tutorial-${index + 1}.jpg`, { quality: 80 });

const [WIDTH, HEIGHT, GAP] = [300, 220, 8];
const tiles = await Promise.all([
  scaled(WIDTH, HEIGHT).toImage(),
  scaled(WIDTH, HEIGHT).apply(print, { lines: 75 }).toImage(),
  scaled(WIDTH, HEIGHT).apply('twirl').toImage(),
  (await loadKernel('mandelbrot')).render({}, {}, { size: [WIDTH, HEIGHT] }),
]);
const layers = await Promise.all(tiles.map((tile) => raw(tile).png().toBuffer()));
await sharp(layers, { join: { across: tiles.length, shim: GAP, background: 'white' } })
  .jpeg({ quality: 85, mozjpeg: true })
  .toFile('docs/images/banner.jpg');
