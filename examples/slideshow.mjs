// node examples/slideshow.mjs show.webp a.jpg b.jpg c.jpg
// An endless slideshow, with a transition from the `gl-transitions` package between each photo and the next.
import transitions from 'gl-transitions';
import { compileKernel } from 'pixelbend';
import sharp from 'sharp';

const [WIDTH, HEIGHT, FRAMES, FRAME_MS, HOLD_MS] = [640, 400, 20, 40, 1500];
const NAMES = ['cube', 'crosswarp', 'Dreamy', 'windowslice', 'swap'];
const [output, ...files] = process.argv.slice(2);

const photos = [];
for (const file of files) {
  const data = await sharp(file, { autoOrient: true }).resize(WIDTH, HEIGHT).removeAlpha().raw().toBuffer();
  photos.push({ data, width: WIDTH, height: HEIGHT });
}

const [frames, delay] = [[], []];
for (const [place, from] of photos.entries()) {
  const transition = compileKernel(transitions.find(({ name }) => name === NAMES[place % NAMES.length]).glsl);
  const to = photos[(place + 1) % photos.length];
  for await (const { index, output } of transition.frames(WIDTH, HEIGHT, { from, to }, {}, { count: FRAMES })) {
    frames.push(Buffer.from(output.dst.data.buffer));
    delay.push(index === 0 ? HOLD_MS : FRAME_MS);
  }
}

const raw = { width: WIDTH, height: HEIGHT * frames.length, channels: 4, pageHeight: HEIGHT };
await sharp(Buffer.concat(frames), { raw }).webp({ loop: 0, delay, effort: 1 }).toFile(output);
console.log(`${output}: ${frames.length} frames`);
