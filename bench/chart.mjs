const [LEFT, BARS, ROW, TOP] = [150, 500, 26, 40];

const asText = (text) => text.replace(/[&<>"]/g, (sign) => `&#${sign.charCodeAt(0)};`);

/** A bar for each kernel's speed over pb2zig's, as SVG. */
export function chart(rows) {
  const shown = rows.filter(({ ratio }) => ratio);
  const scale = BARS / Math.max(...shown.map(({ ratio }) => ratio));
  const [width, height] = [LEFT + BARS + 70, TOP + ROW * shown.length + 12];
  const bar = ({ kernel, ratio }, index) => {
    const [y, length] = [TOP + ROW * index, Math.round(scale * ratio)];
    return `<text x="${LEFT - 8}" y="${y + 14}" text-anchor="end">${asText(kernel)}</text>
<rect x="${LEFT}" y="${y}" width="${length}" height="19" rx="2" fill="${index === shown.length - 1 ? '#3b6ea5' : '#f0924a'}"/>
<text x="${LEFT + length + 6}" y="${y + 14}">${ratio.toFixed(1)}×</text>`;
  };
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" font-family="sans-serif" font-size="13" fill="#222">
<rect width="${width}" height="${height}" fill="#fff"/>
<text x="${LEFT}" y="24" font-weight="bold">Speed on one thread, where pb2zig (the line) is 1</text>
${shown.map(bar).join('\n')}
<path d="M${Math.round(LEFT + scale)} ${TOP - 4}V${height - 12}" stroke="#222"/>
</svg>
`;
}
