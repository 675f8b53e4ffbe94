// The languages as the editor knows them: enough to colour them, complete their words, and explain their built-ins.

import { type CompletionContext, type CompletionResult, completeAnyWord } from '@codemirror/autocomplete';
import { HighlightStyle, StreamLanguage } from '@codemirror/language';
import type { Extension } from '@codemirror/state';
import { hoverTooltip } from '@codemirror/view';
import { tags } from '@lezer/highlight';
import { element } from './dom.js';
import type { Format } from './formats.js';
import { ASSEMBLY, GLSL, PIXEL_BENDER, type Word } from './vocabulary.js';

type Words = Map<string, Word>;

const STYLES = {
  keyword: 'keyword',
  type: 'typeName',
  property: 'propertyName',
  function: 'variableName.standard',
  variable: 'variableName.standard',
};

function completion(words: Words) {
  const known = [...words.values()].map(({ signature, ...word }) => ({
    ...word,
    detail: /\(.*/.exec(signature ?? '')?.[0] ?? '',
  }));
  return async (context: CompletionContext): Promise<CompletionResult | null> => {
    const word = context.matchBefore(/(?<![\w.])[A-Za-z_]\w*/);
    if (!word && !context.explicit) return null;
    const own = (await completeAnyWord(context))?.options.filter(({ label }) => !words.has(label) && /^\D/.test(label));
    return { from: word?.from ?? context.pos, options: [...known, ...(own ?? [])], validFor: /^\w*$/ };
  };
}

function hover(words: Words): Extension {
  return hoverTooltip(({ state }, position) => {
    const range = state.wordAt(position);
    const { signature, info = '' } = (range && words.get(state.sliceDoc(range.from, range.to))) || {};
    if (!range || !signature) return null;
    const dom = element('div', { className: 'signature' }, element('code', {}, signature), element('p', {}, info));
    return { pos: range.from, end: range.to, above: true, create: () => ({ dom }) };
  });
}

function tokens(words: Words, format: Format) {
  const lineComment = format === 'pba' ? ';' : '//';
  return StreamLanguage.define({
    languageData: { commentTokens: { line: lineComment }, indentOnInput: /^\s*}$/, autocomplete: completion(words) },
    startState: () => ({ commentEnd: '', depth: 0 }),
    indent: ({ depth }, after, { unit }) => unit * (depth - Number(after.startsWith('}'))),
    token(stream, state) {
      state.commentEnd ||= stream.match('/*') ? '*/' : stream.match('<!--') ? '-->' : '';
      if (state.commentEnd) {
        if (stream.skipTo(state.commentEnd) && stream.match(state.commentEnd)) state.commentEnd = '';
        else stream.skipToEnd();
        return 'comment';
      }
      if (stream.match(lineComment)) {
        stream.skipToEnd();
        return 'comment';
      }
      if (format === 'pbg' && stream.match(/^(<[/?]?[a-z]\w*(?=[ >/])|<!\[CDATA\[|]]>)/)) return 'keyword';
      if (format === 'pba' && stream.match(/^[fit]\d+\b/)) return 'variableName.standard';
      if (stream.match(/^#\s*\w+/)) return 'keyword';
      if (stream.match(/^"(?:[^"\\]|\\.)*"?/)) return 'string';
      if (stream.match(/^(?:0x[\da-f]+|(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)[fu]?/i)) return 'number';
      const isFirst = stream.column() === stream.indentation();
      if (stream.match(/^\w+/)) {
        const { type } = words.get(stream.current()) ?? {};
        // Any other word at the start of a line of assembly is an operation.
        return type ? STYLES[type] : format === 'pba' && isFirst ? 'keyword' : null;
      }
      const sign = stream.next();
      state.depth = Math.max(0, state.depth + Number(sign === '{') - Number(sign === '}'));
      return null;
    },
  });
}

export function languageOf(format: Format): Extension {
  const list = { pbk: PIXEL_BENDER, pbg: PIXEL_BENDER, pba: ASSEMBLY, glsl: GLSL, fs: GLSL }[format];
  const words = new Map(list.map((word) => [word.label, word]));
  return [tokens(words, format), hover(words)];
}

export const colours = HighlightStyle.define([
  { tag: tags.keyword, color: '#d3a2ff' },
  { tag: tags.typeName, color: '#6fd6c8' },
  { tag: tags.standard(tags.variableName), color: '#82b8ff' },
  { tag: tags.propertyName, color: '#a9aec2' },
  { tag: tags.string, color: '#b5d98a' },
  { tag: tags.number, color: '#ffab5e' },
  { tag: tags.comment, color: '#848899', fontStyle: 'italic' },
]);
