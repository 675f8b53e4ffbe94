// node examples/slideshow.mjs show.mp4 a.jpg b.jpg c.jpg
// A slideshow, with a transition from the `gl-transitions` package between each photo and the next.
import { bend } from 'pixelbend/io';

const NAMES = ['cube', 'crosswarp', 'Dreamy', 'windowslice', 'swap'];
const [output, ...files] = process.argv.slice(2);

const photos = files.map((file) => bend(file, { duration: 2.5 }).resize(640, 400).apply('pan-zoom'));
const transition = files.slice(1).map((_, seam) => ({ kernel: NAMES[seam % NAMES.length], duration: 0.8 }));
await bend.join(photos, { fps: 25, transition }).toFile(output);
