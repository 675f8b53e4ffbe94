const [LEFT, WIDTH, ROW, TOP] = [250, 520, 34, 62];
/** The ends of the axis, which is logarithmic. */
const [LEAST, MOST] = [0.25, 64];

/** Each peer's section, and the column of its ratios. */
const PEERS = {
  'pb2zig, 14 kernels': ['kernels', 'ratio'],
  'Mesa llvmpipe, shaders': ['llvmpipe', 'ratio'],
  'sharp, whole blur calls': ['sharp', 'ratio'],
  'Halide, strict floats, 8 kernels': ['halide', 'over strict'],
  'Halide by default, 8 kernels': ['halide', 'over default'],
  'our interpreter, 14 kernels': ['generated', 'ratio'],
};

const place = (ratio) =>
  Math.round(LEFT + (WIDTH * Math.log(Math.min(Math.max(ratio, LEAST), MOST) / LEAST)) / Math.log(MOST / LEAST));

/** Our speed over each peer's, as SVG: a bar to the geometric mean, and a dot for each case. */
export function chart(results) {
  const peers = Object.entries(PEERS).filter(([, [section]]) => results[section]?.length > 0);
  const [width, bottom] = [LEFT + WIDTH + 30, TOP + ROW * peers.length];
  const row = ([peer, [section, column]], index) => {
    const last = results[section].findIndex((row) => Object.values(row)[0] === 'geometric mean');
    const ratios = results[section].slice(0, last + 1).map((row) => row[column]);
    const [mean, y] = [ratios.pop(), TOP + ROW * index + ROW / 2];
    return `<text x="${LEFT - 62}" y="${y + 4}" text-anchor="end" font-size="11">${peer}</text>
<text x="${LEFT - 12}" y="${y + 4}" text-anchor="end" font-weight="bold">${mean.toPrecision(mean < 10 ? 2 : 3)}×</text>
<path d="M${place(1)} ${y}H${place(mean)}" stroke="#f0924a" stroke-width="20"/>
${ratios.map((ratio) => `<circle cx="${place(ratio)}" cy="${y}" r="3" fill="#24466b" opacity="0.7"/>`).join('')}`;
  };
  const tick = (ratio) => `<path d="M${place(ratio)} ${TOP}V${bottom}" stroke="${ratio === 1 ? '#222' : '#ddd'}"/>
<text x="${place(ratio)}" y="${bottom + 16}" text-anchor="middle">${ratio}×</text>`;
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${bottom + 28}" font-family="sans-serif" font-size="13" fill="#222">
<rect width="${width}" height="${bottom + 28}" fill="#fff"/>
<text x="${LEFT}" y="24" font-weight="bold">pixelbend's speed over each peer's, on one thread</text>
<text x="${LEFT}" y="44">Bars are geometric means, and dots are single cases. Left of 1× we lose.</text>
${[0.25, 0.5, 1, 2, 4, 8, 16, 32, 64].map(tick).join('\n')}
${peers.map(row).join('\n')}
</svg>
`;
}
