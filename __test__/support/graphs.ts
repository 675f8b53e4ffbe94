// Random graphs, and what they should give: each node rendered in full.

import { compileKernel } from 'pixelbend';
import { source } from './index.js';

const reach = (name, amount) => `region ${name}(region r, imageRef i) { return outset(r, float2(${amount})); }`;
const at = (point, filter = 'Nearest') => `sample${filter}(src, ${point})`;

/** None but `Grow` declares its footprint truly. */
export const FILTERS = Object.entries({
  Tint: [`dst = ${at('outCoord()')} * (1.0 + p) - 0.1;`],
  Mix: [`dst = mix(${at('outCoord()')}, sample(other, outCoord()), p);`, 'input image4 other;'],
  Shift: [`dst = ${at('outCoord() + float2(9.0, -5.0) * p', 'Linear')};`],
  Liar: [
    `for (float i = -3.0; i <= 3.0; i += 1.0) dst += 0.15 * ${at('outCoord() + float2(i, i * p)')};`,
    reach('needed', '1.0'),
  ],
  Grow: [
    `dst = 0.5 * (${at('outCoord() - 2.0')} + ${at('outCoord() + 2.0')}) + 0.1 * p;`,
    reach('needed', '2.0') + reach('changed', '2.0'),
  ],
  Mirror: [`dst = ${at('float2(50.0 - outCoord().x, outCoord().y * (0.5 + p))', 'Linear')};`],
  Displace: [
    `dst = ${at('outCoord() + 12.0 * p * clamp(sample(other, outCoord()).rg, -1.0, 1.0)', 'Linear')};`,
    'input image4 other;',
  ],
  Walk: [
    `float2 q = outCoord(); for (int i = 0; i < 5 && ${at('q')}.r < p; i++) q += float2(1.0, 0.0); dst = ${at('q')};`,
  ],
  Wild: [`dst = ${at('outCoord() + p * 3.0 * sample(other, outCoord()).ba')};`, 'input image4 other;'],
}).map(([name, [body, members = '']]) => {
  const text = source(body, `parameter float p; ${members}`, name);
  return { name, text, kernel: compileKernel(text), inputs: members.includes('other') ? ['src', 'other'] : ['src'] };
});

export const embed = (text) => `<kernel><![CDATA[${text}]]></kernel>`;
export const graph = (body) =>
  `<graph name="G">\n<inputImage type="image4" name="src"/>\n<outputImage type="image4" name="dst"/>\n${body}\n</graph>`;
export const wire = (from, to, input = 'src') =>
  `<connect ${from === 'src' ? 'fromImage="src"' : `fromNode="${from}" fromOutput="dst"`} ${to === 'dst' ? 'toImage="dst"' : `toNode="${to}" toInput="${input}"`}/>`;

export function randomGraph(next) {
  const nodes = Array.from({ length: 1 + next.below(6) }, (_, index) => {
    const filter = next.pick([...FILTERS, FILTERS[0], FILTERS[1]]);
    const sources = filter.inputs.map((_, input) =>
      input === 0 && next() < 0.7 ? index - 1 : next.below(index + 1) - 1,
    );
    return { filter, sources, p: Math.round(next() * 16) / 16 };
  });
  const id = (index) => (index < 0 ? 'src' : `n${index}`);
  const text = graph(
    [
      ...new Set(nodes.map(({ filter }) => embed(filter.text))),
      ...nodes.map(
        ({ filter, p }, index) =>
          `<node id="${id(index)}" name="${filter.name}"><evaluateParameters>void evaluateParameters() { ${id(index)}::p = ${p.toFixed(4)}; }</evaluateParameters></node>`,
      ),
      ...nodes.flatMap(({ filter, sources }, index) =>
        sources.map((from, input) => wire(id(from), id(index), filter.inputs[input])),
      ),
      wire(id(nodes.length - 1), 'dst'),
    ].join('\n'),
  );
  const inFull = (width, height, src, options) => {
    const images = [];
    for (const [index, { filter, sources, p }] of nodes.entries()) {
      const input = Object.fromEntries(sources.map((from, i) => [filter.inputs[i], images[from] ?? src]));
      if (index === nodes.length - 1) return filter.kernel.createOutput(width, height, input, { p }, options).dst;
      const [x0, y0, x1, y1] = filter.kernel.regions(input, { p }).dod;
      images.push(
        filter.kernel.createOutput(
          x1 - x0,
          y1 - y0,
          input,
          { p },
          { edge: options.edge, origin: [x0, y0], pixelType: 'f32' },
        ).dst,
      );
    }
  };
  return { text, inFull };
}
