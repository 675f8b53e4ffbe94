// node examples/filter-photos.mjs <output folder> <photo>...

import { join, parse } from 'node:path';
import { loadKernel, WorkQueue } from 'pixelbend';
import { readImage, writeImage } from 'pixelbend/io';

const [folder, ...photos] = process.argv.slice(2);
const sepia = await loadKernel(new URL(import.meta.resolve('pixelbend/kernels/sepia.pbk')));
const ns = { sepia: sepia.createOutput, sepiaSlices: sepia.slices };
const queue = new WorkQueue(ns);

await Promise.all(
  photos.map(async (photo) => {
    const src = await readImage(photo);
    const { dst } = await queue.push(ns.sepia, [src.width, src.height, { src }, { intensity: 0.2 }]);
    await writeImage(dst, join(folder, `${parse(photo).name}.png`));
  }),
);

// Slices arrive from the top, while the rest is still being drawn.
const src = await readImage(photos[0]);
for await (const { start, count } of queue.asyncify(ns.sepiaSlices)(src.width, src.height, { src })) {
  console.log(`rows ${start} to ${start + count - 1}`);
}
await queue.deinitAsync();
