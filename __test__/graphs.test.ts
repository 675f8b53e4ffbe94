import { compileKernel, EffectChain, Texture } from 'pixelbend';
import { describe, expect, test } from 'vitest';
import { embed, FILTERS, graph, randomGraph, wire } from './support/graphs.js';
import {
  bundled,
  bytesOf,
  collect,
  expectSame,
  kernel,
  noise,
  pixel,
  random,
  source,
  thrown,
} from './support/index.js';

const EDGES = ['transparent', 'clamp', 'repeat'];

test('random graphs equal each node rendered in full', async () => {
  for (let seed = 0; seed < 250; seed++) {
    const next = random(seed);
    const { text, inFull } = randomGraph(next);
    const scale = seed % 10 === 0 ? 12 : 1;
    const src = {
      ...noise(1 + next.below(60 * scale), 1 + next.below(40 * scale), { seed }),
      x: next.below(9) - 4,
      y: next.below(9) - 4,
    };
    const [width, height] =
      next() < 0.5 ? [src.width, src.height] : [1 + next.below(70 * scale), 1 + next.below(50 * scale)];
    const options = {
      edge: next.pick(EDGES),
      origin: next() < 0.5 ? [src.x, src.y] : [next.below(30) - 15, next.below(30) - 15],
      pixelType: 'f32',
      rows: 1 + next.below(20 * scale),
    };
    const [compiled, expected, label] = [compileKernel(text), inFull(width, height, src, options), `seed ${seed}`];
    expectSame(compiled.createOutput(width, height, { src }, {}, options).dst, expected, label);
    expectSame((await compiled.createOutputAsync(width, height, { src }, {}, options)).dst, expected, label);
    const slices = await collect(compiled.slices(width, height, { src }, {}, options));
    expectSame(
      { width, height, data: Buffer.concat(slices.map(({ output }) => bytesOf(output.dst))) },
      expected,
      label,
    );
  }
});

describe('graphs', () => {
  const tint = embed(FILTERS[0].text);
  const node = (id, name = 'Tint') => `<node id="${id}" name="${name}"/>`;

  test('an endless generator is drawn where it is needed, with general parameter code and unclamped floats', () => {
    const ramp = embed(
      'kernel Ramp { parameter float scale; output pixel4 dst; void evaluatePixel() { dst = outCoord().xyxy * scale; } }',
    );
    const code = 'void evaluateParameters() { for (int i = 0; i &lt; n; i++) ramp::scale += 1.0; }';
    const compiled = compileKernel(
      graph(`// stray text <parameter type="int" name="n"><metadata name="defaultValue" type="int" value="2"/></parameter>
        ${ramp}${embed(source('dst = sampleNearest(src, outCoord() - 1000.0);', '', 'Far'))}
        <node id="ramp" name="Ramp"><evaluateParameters>${code}</evaluateParameters></node>${node('far', 'Far')}${wire('ramp', 'far')}${wire('far', 'dst')}`),
    );
    expect([pixel(compiled)[0], pixel(compiled, { n: 3 })[0]]).toEqual([-1999, -2998.5]);
  });

  test.each([
    ['a cycle', [tint, node('a'), node('b'), wire('a', 'b'), wire('b', 'a'), wire('b', 'dst')], /cycle/],
    ['an input with no connection', [tint, node('a'), wire('a', 'dst')], /not connected|no connection|nothing/],
    ['a doubled connection', [tint, node('a'), wire('src', 'a'), wire('src', 'a'), wire('a', 'dst')], /twice|already/],
    ['an unknown node', [tint, node('a'), wire('src', 'a'), wire('z', 'dst')], /`z`/],
    [
      'channels that differ',
      [embed('kernel One { output pixel1 dst; void evaluatePixel() {} }'), node('a', 'One'), wire('a', 'dst')],
      /channel/,
    ],
  ])('%s is an error', (_, parts, message) => {
    const error = thrown(() => compileKernel(graph(parts.join('\n'))));
    expect(error).toMatchObject({ code: 'ERR_COMPILE', message: expect.stringMatching(message) });
    expect(error.diagnostics[0].line).toBeGreaterThan(3);
  });

  test("an error inside a kernel is on the graph's line", () => {
    const text = graph(
      [embed(source('dst = nonsense;')), node('a', 'Test'), wire('src', 'a'), wire('a', 'dst')].join('\n'),
    );
    expect(thrown(() => compileKernel(text)).diagnostics[0]).toMatchObject({
      line: text.split('\n').indexOf('dst = nonsense;') + 1,
      column: 7,
    });
  });

  test('external entities are never loaded', () => {
    const text = `<!DOCTYPE graph [<!ENTITY other SYSTEM "${new URL('../LICENSE', import.meta.url)}">]>${graph(`<metadata name="a" value="&other;"/>${wire('src', 'dst')}`)}`;
    expect(thrown(() => compileKernel(text)).code).toBe('ERR_COMPILE');
  });
});

test('regions', () => {
  const members = `input image4 mask; parameter float r;
    region needed(region out_, imageRef which) { if (which == mask) return dod(mask); return outset(out_, float2(r, 0.0)); }
    region changed(region in_, imageRef which) { return which == mask ? nowhere() : transform(float2x2(2.0, 0.0, 0.0, 1.0), in_); }
    region generated() { return intersect(everywhere(), region(float4(-5.0, 0.0, 1.0, 1.0))); }`;
  const { dod, needed, changed } = kernel('', members).regions(
    { src: noise(10, 4), mask: { ...noise(2, 2), x: 7 } },
    { r: 3 },
  );
  expect([dod, needed([0, 0, 1, 1]), needed([0, 0, 1, 1], 'mask'), changed([1, 1, 2, 2], 'src')]).toEqual([
    [-5, 0, 20, 4],
    [-3, 0, 4, 1],
    [7, 0, 9, 2],
    [2, 1, 4, 2],
  ]);
  const blur = bundled('separable-blur.pbg').regions({ src: noise(10, 4) }, { radius: 2 });
  expect([blur.dod, blur.needed([0, 0, 1, 1]), blur.changed([0, 0, 1, 1])]).toEqual([
    [-2, -2, 12, 6],
    [-2, -2, 3, 3],
    [-2, -2, 3, 3],
  ]);
  expect(bundled('mandelbrot').regions().dod).toEqual([-Infinity, -Infinity, Infinity, Infinity]);
});

describe('textures', () => {
  const copy = kernel('dst = sampleNearest(src, outCoord());');
  const read = (src) => [...copy.createOutput(src.width, src.height, { src }).dst.data];
  const of = (bytes, width, options, extra) =>
    Texture.from({ data: Uint8Array.from(bytes), width, height: 1, ...extra }, options);

  test('orders, premultiplied colour and video', () => {
    expect(read(of([1, 2, 3], 1, { order: 'bgra' }))).toEqual([3, 2, 1, 255]);
    expect(read(of([10, 20, 51, 51], 1, { order: 'bgra', premultiplied: true }))).toEqual([255, 100, 50, 51]);
    expect(read(of([16, 128, 235, 128], 2, { format: 'yuy2' }))).toEqual([0, 0, 0, 255, 255, 255, 255, 255]);
    expect(read(of([81, 81, 81, 90, 128, 240, 128], 3, { format: 'i420' }))).toEqual([
      254, 0, 0, 255, 254, 0, 0, 255, 76, 76, 76, 255,
    ]);
    expect(() => of([1, 2, 3], 3, { format: 'i420' })).toThrow(/needs 7 bytes/);
  });

  test('a job keeps what it started with, through a patch and a dispose', async () => {
    const src = Texture.from(noise(500, 500));
    const job = copy.createOutputAsync(500, 500, { src });
    src.setArea({ data: Uint8Array.of(9), width: 1, height: 1 }, 1, 0);
    expect(read(src).slice(4, 8)).toEqual([9, 9, 9, 255]);
    expect(() => src.setArea(noise(2, 2), 499, 0)).toThrow(RangeError);
    src.dispose();
    expectSame((await job).dst, noise(500, 500));
    expect(() => read(src)).toThrow(/disposed/);
  });
});

describe('effect chains', () => {
  test('redraw only what has changed', async () => {
    const chain = new EffectChain(Texture.from(noise(200, 100)));
    const blur = chain.add(bundled('gaussian-blur'), { radius: 3 }, { name: 'blur' });
    chain.add(bundled('box-blur'));
    const dirty = async () => (await chain.render()).dirty;
    expect([await dirty(), await dirty()]).toEqual([
      [0, 0, 200, 100],
      [0, 0, 0, 0],
    ]);
    chain.texture.setArea(noise(10, 10), 50, 0);
    expect(await dirty()).toEqual([46, 0, 64, 14]);
    blur.set('radius', 3);
    expect(await dirty()).toEqual([0, 0, 0, 0]);
    expect(() => chain.get('blur').set('raduis', 1)).toThrow(/Did you mean "radius"/);
  });

  test('random edits and aborts equal each effect rendered in full', async () => {
    for (let seed = 0; seed < 40; seed++) {
      const [next, width, height] = [random(seed), 90, 60];
      const [texture, other] = [1, 2].map((seed) => Texture.from(noise(width, height, { seed })));
      const options = { edge: next.pick(EDGES), pixelType: next.pick(['u8', 'f32']) };
      const chain = new EffectChain(texture, options);
      const filters = [...FILTERS.map(({ kernel }) => kernel), compileKernel(randomGraph(next).text)];
      let shown = null;
      for (let step = 0; step < 30; step++) {
        const [effect, roll, added] = [next.pick(chain.effects), next.below(10), next.pick(filters)];
        if (roll < 4)
          next
            .pick([texture, texture, other])
            .setArea(noise(1 + next.below(9), 1 + next.below(9), { seed: step }), next.below(80), next.below(50));
        else if (roll < 6 || !effect)
          chain.add(added, added.parameters.p && { p: next() }, {
            index: next.below(chain.effects.length + 1),
            inputs: added.inputImages.other && { other },
          });
        else if (roll < 7) effect.set(effect.kernel.parameters.p && { p: next() });
        else if (roll < 8) effect.enabled = !effect.enabled;
        else if (roll < 9) chain.move(effect, next.below(chain.effects.length));
        else chain.remove(effect.name);

        if (next() < 0.3) {
          const controller = new AbortController();
          const ended = chain.render({ signal: controller.signal }).then(
            () => (shown = null),
            () => {},
          );
          for (let turns = next.below(4); turns > 0; turns--) await new Promise(setImmediate);
          controller.abort();
          await ended;
        }
        if (next() < 0.3) continue;
        const { image, dirty } = await chain.render();
        const full = chain.effects
          .filter(({ enabled }) => enabled)
          .reduce(
            (src, { kernel, params }) =>
              kernel.createOutput(width, height, { src, ...(kernel.inputImages.other && { other }) }, params, {
                ...options,
                pixelType: 'f32',
              }).dst,
            texture,
          );
        expectSame(
          image,
          kernel('dst = sampleNearest(src, outCoord());').createOutput(width, height, { src: full }, {}, options).dst,
          `seed ${seed}, step ${step}`,
        );
        const isInside = (x, y) => x >= dirty[0] && x < dirty[2] && y >= dirty[1] && y < dirty[3];
        expect(
          shown?.findIndex(
            (level, i) => !Object.is(level, image.data[i]) && !isInside((i >> 2) % width, Math.floor(i / 4 / width)),
          ) ?? -1,
          `seed ${seed}, step ${step}`,
        ).toBe(-1);
        shown = image.data.slice();
      }
    }
  });
});
