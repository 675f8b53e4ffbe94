// The kernel language as the editor knows it: enough to colour it and to complete its words.

import { type CompletionContext, type CompletionResult, completeAnyWord } from '@codemirror/autocomplete';
import { HighlightStyle, StreamLanguage } from '@codemirror/language';
import { tags } from '@lezer/highlight';

const words = (text: string) => text.trim().split(/\s+/);

const KEYWORDS = words(
  'kernel parameter input output dependent const in out inout if else for while do break continue return true false',
);
const TYPES = words(`void region imageRef float int bool float2x2 float3x3 float4x4
  ${['float', 'int', 'bool'].map((type) => `${type}2 ${type}3 ${type}4`).join(' ')} pixel1 pixel2 pixel3 pixel4 image1 image2 image3 image4`);
const METADATA = words(`languageVersion namespace vendor version description minValue maxValue defaultValue displayName
  stepInterval componentName parameterType aeUIControl aeDisplayName aePopupString aePointRelativeDefaultValue`);

/** The built-in functions, by their arguments. */
const FUNCTIONS = Object.entries({
  '': 'outCoord nowhere everywhere',
  x: 'radians degrees sin cos tan asin acos atan exp exp2 log log2 sqrt inverseSqrt abs sign floor ceil fract length normalize any all not',
  'x, y':
    'pow mod min max distance dot cross matrixCompMult lessThan lessThanEqual greaterThan greaterThanEqual equal notEqual',
  'edge, x': 'step',
  'x, low, high': 'clamp',
  'a, b, t': 'mix',
  'low, high, x': 'smoothStep',
  'image, point': 'sample sampleLinear sampleNearest',
  image: 'pixelSize pixelAspectRatio dod',
  region: 'bounds isEmpty',
  'region, region': 'union intersect',
  'region, amount': 'outset inset',
  'matrix, region': 'transform',
}).flatMap(([args, names]) => words(names).map((label) => ({ label, detail: `(${args})`, type: 'function' })));

const OPTIONS = [
  ...FUNCTIONS,
  ...KEYWORDS.map((label) => ({ label, type: 'keyword' })),
  ...TYPES.map((label) => ({ label, type: 'type' })),
  ...METADATA.map((label) => ({ label, type: 'property' })),
];
const STYLES = new Map(
  OPTIONS.map(({ label, type }) => [
    label,
    { function: 'variableName.standard', type: 'typeName', property: 'propertyName' }[type] ?? type,
  ]),
);

export async function complete(context: CompletionContext): Promise<CompletionResult | null> {
  const word = context.matchBefore(/(?<![\w.])[A-Za-z_]\w*/);
  if (!word && !context.explicit) return null;
  const own =
    (await completeAnyWord(context))?.options.filter(({ label }) => !STYLES.has(label) && /^\D/.test(label)) ?? [];
  return { from: word?.from ?? context.pos, options: [...OPTIONS, ...own], validFor: /^\w*$/ };
}

export const language = StreamLanguage.define({
  languageData: { commentTokens: { line: '//' }, indentOnInput: /^\s*}$/ },
  startState: () => ({ isInComment: false, depth: 0 }),
  indent: ({ depth }, after, { unit }) => unit * (depth - Number(after.startsWith('}'))),
  token(stream, state) {
    if (state.isInComment || stream.match('/*')) {
      state.isInComment = !stream.match(/^.*?\*\//);
      if (state.isInComment) stream.skipToEnd();
      return 'comment';
    }
    if (stream.match(/^\/\/.*/)) return 'comment';
    if (stream.match(/^#\s*\w+/)) return 'keyword';
    if (stream.match(/^"(?:[^"\\]|\\.)*"?/)) return 'string';
    if (stream.match(/^(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?f?/i)) return 'number';
    if (stream.match(/^\w+/)) return STYLES.get(stream.current()) ?? null;
    const sign = stream.next();
    state.depth = Math.max(0, state.depth + Number(sign === '{') - Number(sign === '}'));
    return null;
  },
});

export const colours = HighlightStyle.define([
  { tag: tags.keyword, color: '#d3a2ff' },
  { tag: tags.typeName, color: '#6fd6c8' },
  { tag: tags.standard(tags.variableName), color: '#82b8ff' },
  { tag: tags.propertyName, color: '#a9aec2' },
  { tag: tags.string, color: '#b5d98a' },
  { tag: tags.number, color: '#ffab5e' },
  { tag: tags.comment, color: '#848899', fontStyle: 'italic' },
]);
