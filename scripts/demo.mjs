// Draws the sample picture, filters it, and says where the result is.

import { mkdirSync } from 'node:fs';
import { resolve } from 'node:path';
import { loadKernel } from 'pixelbend';
import { writeImage } from 'pixelbend/io';
import { addon } from '../dist/native.js';

const [width, height] = [1920, 1280];
const [sample, twirl] = await Promise.all(['sample', 'twirl'].map((name) => loadKernel(`kernels/${name}.pbk`)));
const { dst: src } = await sample.createOutputAsync(width, height, {}, { size: [width, height] });

const start = performance.now();
const { dst } = await twirl.createOutputAsync(width, height, { src }, { center: [width / 2, height / 2], radius: 600 });
const milliseconds = performance.now() - start;

mkdirSync('demo-output', { recursive: true });
await Promise.all([writeImage(src, 'demo-output/before.png'), writeImage(dst, 'demo-output/after.png')]);
console.log(`Twirled ${width} x ${height} pixels in ${milliseconds.toFixed(1)} ms. SIMD level: ${addon.simdLevel()}`);
console.log(`Before: ${resolve('demo-output/before.png')}\nAfter:  ${resolve('demo-output/after.png')}`);
