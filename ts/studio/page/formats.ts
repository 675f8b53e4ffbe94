// What kind of source a text is. The compiler decides that for itself, and this is for its colours and its file name.

export type Format = 'pbk' | 'pbg' | 'pba' | 'glsl' | 'fs';

export const SOURCE_FILE = /\.(pb[kgaj]|sw[fc]|glsl|frag|fs)$/i;

export function formatOf(text: string): Format {
  if (/^\s*\/\*\s*\{/.test(text)) return 'fs';
  if (/^\s*<(\?xml|graph|!--)/.test(text)) return 'pbg';
  if (/^version \d/m.test(text)) return 'pba';
  return /\bevaluatePixel\b|<\s*languageVersion\b/.test(text) ? 'pbk' : 'glsl';
}
