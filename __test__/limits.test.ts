import { expect, test } from 'vitest';
import { node } from './support/index.js';

test.for(['main thread', 'Worker'])(
  'each limit holds on the %s, under a memory cap, and just below it all works',
  { timeout: 300_000 },
  (where) => {
    const { status, stdout, stderr } = node(['__test__/fixtures/limits.mjs', where], { timeout: 280_000 });
    expect(status, stderr).toBe(0);
    const results = JSON.parse(stdout);
    expect(Object.keys(results).length).toBeGreaterThan(20);
    expect(
      Object.entries(results).filter(([, { expected, outcomes }]) => String(outcomes) !== String(expected)),
    ).toEqual([]);
  },
);
