// The studio's HTTP server, and who may talk to it.

import { randomBytes, timingSafeEqual } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { messageOf } from '../core/errors.js';
import { type Files, type Reply, type Route, routesFor } from './routes.js';

const MOST_BODY_BYTES = 2 ** 30;
const HEADERS = {
  'cache-control': 'no-store',
  'referrer-policy': 'same-origin',
  'x-content-type-options': 'nosniff',
  'cross-origin-resource-policy': 'same-origin',
  'content-security-policy':
    "default-src 'self'; script-src 'self' 'wasm-unsafe-eval'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; frame-ancestors 'none'; base-uri 'none'; form-action 'none'",
};

const refusal = (status: number, body: string): Reply => ({ status, type: 'text/plain; charset=utf-8', body });

async function bodyOf(request: IncomingMessage): Promise<Buffer> {
  const chunks = [];
  let length = 0;
  for await (const chunk of request) {
    length += chunk.length;
    if (length > MOST_BODY_BYTES) throw new Error('The upload is larger than 1 GiB');
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** The host stops a name that has been rebound to this machine, the origin another site's page, and the token all else. */
async function answer(
  request: IncomingMessage,
  token: Buffer,
  routes: Map<string, Route>,
  signal: AbortSignal,
): Promise<Reply> {
  const { host, origin = `http://${host}` } = request.headers;
  const hosts = ['127.0.0.1', 'localhost'].map((name) => `${name}:${request.socket.localPort}`);
  const url = new URL(request.url ?? '', 'http://localhost');
  const [, given = '', name, argument = ''] = url.pathname.split('/');
  const hasToken = Buffer.byteLength(given) === token.length && timingSafeEqual(Buffer.from(given), token);
  if (!hosts.includes(host ?? '') || origin !== `http://${host}` || !hasToken)
    return refusal(403, 'Open the address that `pixelbend studio` printed.');
  const route = routes.get(`${request.method} ${name}`);
  return route
    ? route({ argument: decodeURIComponent(argument), query: url.searchParams, body: await bodyOf(request), signal })
    : refusal(404, 'Not found');
}

/** Gives the address of the page. */
export async function startStudio({ port, ...files }: Files & { port: number }): Promise<string> {
  const [token, routes] = [randomBytes(16).toString('hex'), await routesFor(files)];
  const server = createServer(async (request, response) => {
    const left = new AbortController();
    response.once('close', () => left.abort());
    const {
      status = 200,
      type,
      body,
      headers,
    } = await answer(request, Buffer.from(token), routes, left.signal).catch((error) => refusal(400, messageOf(error)));
    response.writeHead(status, { ...HEADERS, ...headers, 'content-type': type }).end(body);
  });
  await once(server.listen(port, '127.0.0.1'), 'listening');
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}/${token}/`;
}
