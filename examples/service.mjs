// POST a photo, and get it back smaller, sharpened and toned, as WebP.
//   node examples/service.mjs 3000 & curl --data-binary @photo.jpg localhost:3000/?intensity=0.3 -o out.webp
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { bend } from 'pixelbend/io';
import sharp from 'sharp';

const server = createServer(async (request, response) => {
  try {
    if (!(Number(request.headers['content-length']) < 30e6)) return response.writeHead(413).end('Send up to 30 MB\n');
    const intensity = new URL(request.url, 'http://localhost').searchParams.get('intensity') ?? 0.2;
    const bytes = await bend(sharp(await buffer(request), { autoOrient: true }).resize(800))
      .apply('sharpen')
      .apply('sepia', { intensity })
      .toBuffer({ format: 'webp', quality: 80, timeout: 10_000 });
    response.writeHead(200, { 'content-type': 'image/webp' }).end(bytes);
  } catch (error) {
    response.writeHead(error.code === 'ERR_TIMEOUT' ? 503 : 400, { 'content-type': 'text/plain' }).end(error.message);
  }
});
server.listen(Number(process.argv[2] ?? 3000), '127.0.0.1', () => console.log(`Port ${server.address().port}`));
