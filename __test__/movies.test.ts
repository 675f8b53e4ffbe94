import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { crc32, deflateRawSync, deflateSync } from 'node:zlib';
import { compileKernel, loadKernel } from 'pixelbend';
import { extractShaders, toPbj } from 'pixelbend/flash';
import { expect, test } from 'vitest';
import { bundled, cli, folder, random, thrown } from './support/index.js';

const [sepia, invert] = ['sepia', 'invert'].map((name) => Buffer.from(toPbj(bundled(name))));

const little = (bytes) => (value) => Buffer.from(Array.from({ length: bytes }, (_, i) => value >>> (8 * i)));
const [u16, u32] = [little(2), little(4)];
const join8 = (...parts) => Buffer.concat(parts.flat().map((part) => Buffer.from(part)));

const tag = (code, body) =>
  body.length < 63 ? join8(u16((code << 6) | body.length), body) : join8(u16((code << 6) | 63), u32(body.length), body);

/** LZMA that holds nothing but literals, with lc = lp = pb = 0. Node has no encoder of its own. */
function lzma(bytes) {
  const [out, odds] = [[0, 0, 0, 0, 0], new Array(256).fill(1024)];
  let range = 2 ** 32 - 1;
  const put = (context, bit) => {
    const bound = Math.floor(range / 2048) * odds[context];
    for (let [carry, i] = [bit ? bound : 0, out.length - 1]; carry > 0; i--)
      [out[i], carry] = [(out[i] + carry) % 256, Math.floor((out[i] + carry) / 256)];
    range = bit ? range - bound : bound;
    odds[context] += bit ? -(odds[context] >> 5) : (2048 - odds[context]) >> 5;
    for (; range < 2 ** 24; range *= 256) out.push(0);
  };
  for (const byte of bytes) {
    put(0, 0);
    for (let shift = 7; shift >= 0; shift--) put((256 + byte) >> (shift + 1), (byte >> shift) & 1);
  }
  return join8(u32(out.length), [Buffer.of(0)], u32(1 << 16), [Buffer.from(out)]);
}

/** A movie that embeds files under their class names. */
function movie(kind, files) {
  const entries = Object.entries(files);
  const names = entries.map(([name], id) => join8(u16(id + 1), `${name}\0`));
  const body = join8(
    Buffer.of(0x78, 0, 5, 0x5f, 0, 0, 0x0f, 0xa0, 0, 0, 24, 1, 0),
    entries.map(([, bytes], id) => tag(87, join8(u16(id + 1), u32(0), bytes))),
    tag(76, join8(u16(names.length), names)),
    tag(0, ''),
  );
  return join8(`${kind}\x0d`, u32(8 + body.length), { FWS: (same) => same, CWS: deflateSync, ZWS: lzma }[kind](body));
}

function library(swf) {
  const [name, packed] = ['library.swf', deflateRawSync(swf)];
  const shared = join8(
    u16(20),
    u16(0),
    u16(8),
    u32(0),
    [crc32(swf), packed.length, swf.length].map(u32),
    u16(name.length),
    u16(0),
  );
  const file = join8('PK\x03\x04', shared, name, packed);
  const directory = join8('PK\x01\x02', u16(20), shared, Buffer.alloc(14), name);
  return join8(file, directory, 'PK\x05\x06', u32(0), u16(1), u16(1), u32(directory.length), u32(file.length), u16(0));
}

const KINDS = {
  FWS: (files) => movie('FWS', files),
  CWS: (files) => movie('CWS', files),
  ZWS: (files) => movie('ZWS', files),
  swc: (files) => library(movie('CWS', files)),
};
const found = (file) => Object.fromEntries(extractShaders(file).map(({ name, bytes }) => [name, Buffer.from(bytes)]));

test.each(Object.entries(KINDS))('%s gives its shaders and those of its movies, each once', (_, make) => {
  const inner = movie('ZWS', { Inner: invert, Again: sepia });
  expect(found(make({ 'fx.Sépia': sepia, Text: Buffer.from('no shader'), Movie: inner }))).toEqual({
    'fx.Sépia': sepia,
    Inner: invert,
  });
});

test.each(Object.entries(KINDS))('%s that is cut short or damaged is an error with a code', (_, make) => {
  const [whole, next] = [make({ Sepia: sepia }), random(1)];
  for (let length = 0; length < whole.length - 24; length += 7)
    expect(thrown(() => extractShaders(whole.subarray(0, length))).code, `${length} bytes`).toBe('ERR_COMPILE');
  for (let round = 0; round < 300; round++) {
    try {
      extractShaders(whole.with(next.below(whole.length), next.below(256)));
    } catch ({ code }) {
      expect(code).toMatch(/^ERR_(COMPILE|LIMIT)$/);
    }
  }
});

test('a bomb, many small ones and endless nesting all meet a limit', () => {
  const zeros = (megabytes) => movie('CWS', { Zeros: Buffer.alloc(megabytes << 20) });
  const nested = Array.from({ length: 20 }).reduce((inner) => movie('FWS', { Inner: inner }), sepia);
  const many = movie('CWS', { ...Array(20).fill(zeros(10)) });
  for (const file of [zeros(130), library(Buffer.alloc(130 << 20)), many, nested])
    expect(thrown(() => extractShaders(file)).code).toBe('ERR_LIMIT');
});

test('a movie with one shader is a kernel file, and one with two says what to do', async () => {
  const path = join(folder(), 'one.swf');
  writeFileSync(path, movie('CWS', { Sepia: sepia }));
  expect([(await loadKernel(path)).name, compileKernel(KINDS.swc({ invert })).name]).toEqual(['Sepia', 'Invert']);
  expect(() => compileKernel(movie('FWS', { sepia, invert }))).toThrow(/2 shaders.*pixelbend extract/);
  expect(() => compileKernel(movie('FWS', {}))).toThrow(/no shader/);
});

test('extract never lets a name choose a path, or replace another file', () => {
  const cwd = folder();
  writeFileSync(join(cwd, 'a.swf'), movie('CWS', { '../../up': sepia, NUL: invert }));
  writeFileSync(join(cwd, 'b.swf'), movie('CWS', { '/up': invert }));
  expect(cli(['extract', 'a.swf', 'b.swf', '-d', 'out'], { cwd }).status).toBe(0);
  expect(readdirSync(join(cwd, 'out')).sort()).toEqual(['shader-NUL.pbj', 'up-2.pbj', 'up.pbj']);
  expect(readFileSync(join(cwd, 'out/up.pbj'))).toEqual(sepia);
});
