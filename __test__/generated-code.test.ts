// When machine code is generated, and what is promised of it. `crates/testkit` checks its bits.

import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { SPIN, script, source } from './support/index.js';

const canGenerate =
  process.platform === 'linux' && /\bavx2\b/.test(readFileSync('/proc/cpuinfo', 'utf8')) && process.arch === 'x64';

// V8's own code lies in regions that it can also write to, so ours are those that are anonymous and only executable.
const PRELUDE = `
  import { createHash } from 'node:crypto';
  import { readFileSync } from 'node:fs';
  const bytesWith = (rights) => readFileSync('/proc/self/maps', 'utf8').split('\\n')
    .map((line) => line.trim().split(/ +/))
    .filter(([, given, , , , path]) => given === rights && !path)
    .map(([range]) => range.split('-').map((address) => parseInt(address, 16)))
    .reduce((sum, [start, end]) => sum + end - start, 0);
  const text = ${JSON.stringify(source('dst = sin(outCoord().xyxy * 0.01);'))};`;

const run = (code, flags, env) =>
  JSON.parse(script(PRELUDE + code, flags, { env: { ...process.env, PIXELBEND_JIT: '', ...env } }));

describe.skipIf(!canGenerate)('generated code', () => {
  const draw = (options, flags, env) =>
    run(
      `const [kernel, before] = [pb.compileKernel(text, ${JSON.stringify(options)}), bytesWith('r-xp')];
      for (let i = 0; i < 3; i++) var { dst } = await kernel.createOutputAsync(1000, 1000);
      console.log(JSON.stringify([bytesWith('r-xp') > before, createHash('sha1').update(dst.data).digest('hex')]));`,
      flags,
      env,
    );
  // With these V8 generates nothing itself.
  const QUIET = ['--no-opt', '--no-sparkplug', '--no-maglev', '--regexp-interpret-all'];

  test('is made by default, and each way to turn it off gives the same bytes', () => {
    const [hasCode, hash] = draw({}, QUIET);
    expect(hasCode).toBe(true);
    expect(draw({ jit: false }, QUIET)).toEqual([false, hash]);
    expect(draw({}, QUIET, { PIXELBEND_JIT: '0' })).toEqual([false, hash]);
    expect(draw({}, ['--jitless'])).toEqual([false, hash]);
    expect(draw({}, [], { NODE_OPTIONS: '--jitless' })).toEqual([false, hash]);
  });

  test('is never writable, and is freed with its kernel', () => {
    const code = `const [before, writable] = [bytesWith('r-xp'), bytesWith('rwxp')];
      const kernels = Array.from({ length: 50 }, () => pb.compileKernel(text));
      for (const kernel of kernels) kernel.createOutput(64, 64);
      const during = [bytesWith('r-xp') - before >= 50 * 4096, bytesWith('rwxp') - writable];
      for (const kernel of kernels) kernel.dispose();
      console.log(JSON.stringify([...during, bytesWith('r-xp') - before]));`;
    expect(run(code, QUIET, { PIXELBEND_JIT: 'always' })).toEqual([true, 0, 0]);
  });

  test.for(['createOutput', 'createOutputAsync'])(
    'that draws wrong pixels in %s is retired, with a warning',
    (call) => {
      const code = `const warnings = [];
      process.on('warning', ({ code }) => warnings.push(code));
      const hashes = new Set();
      for (const kernel of [pb.compileKernel(text, { jit: false }), pb.compileKernel(text)])
        for (let i = 0; i < 5; i++)
          hashes.add(createHash('sha1').update((await kernel.${call}(1000, 1000)).dst.data).digest('hex'));
      setImmediate(() => console.log(JSON.stringify([hashes.size, warnings])));`;
      const withColour = code.replaceAll('(text', "(text.replace('xyxy', 'xyyx')");
      expect(run(withColour, [], { PIXELBEND_JIT: 'faulty' })).toEqual([1, ['PIXELBEND_WRONG_CODE']]);
      expect(run(withColour)).toEqual([1, []]);
    },
  );

  test('answers the iteration limit, a timeout and an abort', () => {
    const code = `const kernel = pb.compileKernel(${JSON.stringify(source(`dst.r = outCoord().x * -1.0; ${SPIN}`))});
      const limits = { iterations: Infinity };
      const calls = [{}, { limits, timeout: 50 }, { limits, signal: AbortSignal.timeout(50) }];
      const outcomes = calls.map((options) => kernel.createOutputAsync(64, 64, {}, {}, options).catch(({ name, code }) => name === 'TimeoutError' ? name : code));
      console.log(JSON.stringify(await Promise.all(outcomes)));`;
    expect(run(code, [], { PIXELBEND_JIT: 'always' })).toEqual(['ERR_LIMIT', 'ERR_TIMEOUT', 'TimeoutError']);
  });
});
