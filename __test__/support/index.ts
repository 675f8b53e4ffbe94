import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { compileKernel } from 'pixelbend';
import { afterAll, expect, onTestFinished } from 'vitest';

export const root = fileURLToPath(new URL('../..', import.meta.url));
export const cliPath = join(root, 'dist/cli/main.js');

export const bundledSource = (file) =>
  readFileSync(join(root, 'kernels', file.includes('.') ? file : `${file}.pbk`), 'utf8');
export const bundled = (file) => compileKernel(bundledSource(file));

export const source = (body, members = '', name = 'Test') =>
  `<languageVersion: 1.0;>\nkernel ${name} <namespace: "n"; vendor: "v"; version: 1;> {\ninput image4 src; output pixel4 dst; ${members}\nvoid evaluatePixel() {\n${body}\n}\n}`;
export const kernel = (body, members = '') => compileKernel(source(body, members));

export const SPIN = 'while (dst.r < 1.0) dst.g += 1.0;';
export const UNLIMITED = { limits: { iterations: Number.POSITIVE_INFINITY } };

/** The floats of one pixel. */
export const pixel = (compiled, params = {}, input = {}) => [
  ...Object.values(compiled.createOutput(1, 1, input, params, { pixelType: 'f32' })).at(-1).data,
];

/** Numbers from 0 to 1, the same for a seed. */
export function random(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1);
  const next = () => {
    state = Math.imul(state ^ (state >>> 15), 0x2c1b3c6d) + 0x297a2d39;
    return ((state ^ (state >>> 13)) >>> 0) / 2 ** 32;
  };
  return Object.assign(next, {
    below: (n) => Math.floor(next() * n),
    pick: (list) => list[Math.floor(next() * list.length)],
  });
}

export function noise(width, height, { seed = 1, channels = 4, Type = Uint8ClampedArray } = {}) {
  const [next, scale] = [random(seed), Type === Float32Array ? 1 : 256 ** Type.BYTES_PER_ELEMENT];
  return { data: Type.from({ length: width * height * channels }, () => next() * scale), width, height };
}

/** RGBA bytes from a function of the column and the row. */
export function painted(width, height, colour) {
  const pixels = Array.from({ length: width * height }, (_, i) => colour(i % width, Math.floor(i / width)));
  return { data: Uint8ClampedArray.from(pixels.flat()), width, height };
}

export const bytesOf = ({ data }) => Buffer.from(data.buffer, data.byteOffset, data.byteLength);

export function expectSame(actual, expected, label = '') {
  expect([actual.width, actual.height], label).toEqual([expected.width, expected.height]);
  const [a, b] = [bytesOf(actual), bytesOf(expected)];
  expect(
    a.equals(b) ? -1 : [a.length, b.length, a.findIndex((byte, i) => byte !== b[i])],
    `lengths and first difference ${label}`,
  ).toBe(-1);
}

export function thrown(action) {
  try {
    action();
  } catch (error) {
    return error;
  }
  throw new Error('Nothing was thrown');
}

export async function collect(items) {
  const all = [];
  for await (const item of items) all.push(item);
  return all;
}

const folders = [];
afterAll(() => {
  for (const path of folders) rmSync(path, { recursive: true, force: true });
});

export function folder(parent = tmpdir()) {
  folders.push(mkdtempSync(join(parent, 'pixelbend-test-')));
  return folders.at(-1);
}

/** Runs Node to its end. It must get there by itself. */
export function node(args, options = {}) {
  const { status, signal, stdout, stderr } = spawnSync(process.execPath, args, {
    cwd: root,
    timeout: 100_000,
    maxBuffer: 2 ** 30,
    ...options,
  });
  return { status: signal ?? status, bytes: stdout, stdout: String(stdout), stderr: String(stderr) };
}

export const cli = (args, options) => node([cliPath, ...args], options);

/** What a script prints. Unless it is `bare` it has the package as `pb`, and must exit cleanly. */
export function script(code, flags = [], { bare = false, ...options } = {}) {
  const { status, stdout, stderr } = node(
    [...flags, '--input-type=module', '-e', bare ? code : `import * as pb from 'pixelbend';\n${code}`],
    options,
  );
  expect(status, stderr).toBe(0);
  return stdout.trim();
}

/** Starts a process that ends with the test. `until` waits for it to print something. */
export function background(command, args, options = {}) {
  const child = spawn(command, args, { cwd: root, ...options });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (output += chunk));
  onTestFinished(() => void child.kill('SIGKILL'));
  const until = async (pattern) => {
    await expect.poll(() => output, { timeout: 60_000, interval: 10 }).toMatch(pattern);
    return pattern.exec(output);
  };
  return Object.assign(child, { until });
}

/** The path of a program that a test needs. Without it the test is skipped with a note, which in CI is a failure. */
export function program({ task, skip }, ...names) {
  const folders = [...process.env.PATH.split(delimiter), '/usr/sbin'];
  const path = names.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
  if (!path && process.env.PIXELBEND_NEEDS_SERVICES) throw new Error(`${names[0]} is not installed`);
  if (!path) process.stderr.write(`Skipped "${task.name}": ${names[0]} is not installed\n`);
  return path ?? skip();
}

/** Seeded kernels from the generator that the Rust tests use. */
export function randomKernels(count, ...dialect) {
  // The same build as `cargo test` has made, so that nothing is compiled again.
  execFileSync('cargo', ['test', '-q', '--workspace', '--no-run'], { cwd: root });
  const generator = join(process.env.CARGO_TARGET_DIR ?? join(root, 'target'), 'debug/random_kernels');
  return execFileSync(generator, [String(count), ...dialect], { encoding: 'utf8', maxBuffer: 2 ** 28 })
    .split('\0')
    .slice(0, -1);
}
