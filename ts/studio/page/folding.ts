// Metadata is folded away, so that the first screen shows the code.

import { codeFolding, foldEffect, foldService } from '@codemirror/language';
import type { StateEffect, Text } from '@codemirror/state';
import { EditorView } from '@codemirror/view';

interface Range {
  from: number;
  to: number;
}

/** What each of these has in its group is folded, if it takes several lines. */
const METADATA = [
  // A kernel's or a parameter's entries.
  /(?<=[\w\]])(\s*<(?:\s*\w+\s*:(?:"(?:[^"\\\n]|\\.)*"|[^;"<>{}])*;)+\s*>)/dg,
  // A graph's, after the tag that they belong to.
  /(?<=>)((?:\s*<metadata\b[^<>]*\/>)+)/dg,
  // An ISF header, or a licence.
  /^\s*\/\*(.*?)\*\//dgs,
  /^\/\/.*((?:\n\/\/.*){4,})/dg,
];

/** The function that draws, in each language. */
const ENTRY = /\b(?:evaluatePixel|mainImage|main|transition)\s*\(/;

const found = new WeakMap<Text, Range[]>();

function rangesOf(doc: Text): Range[] {
  const search = (text: string) =>
    METADATA.flatMap((pattern) => [...text.matchAll(pattern)])
      .filter((match) => match[1]?.includes('\n'))
      .map((match) => match.indices?.[1] as [number, number])
      .map(([from, to]) => ({ from, to }))
      .sort((a, b) => a.from - b.from);
  const ranges = found.get(doc) ?? search(doc.toString());
  found.set(doc, ranges);
  return ranges;
}

export const folding = [
  codeFolding({ placeholderText: '⋯' }),
  foldService.of(({ doc }, start, end) => rangesOf(doc).find(({ from }) => from >= start && from <= end) ?? null),
];

/** Folds all metadata, and scrolls as little as it takes to show how the function that draws begins. */
export function showCode(doc: Text): StateEffect<unknown>[] {
  const entry = doc.lineAt(Math.max(0, doc.toString().search(ENTRY)));
  const { from } = doc.line(Math.min(doc.lines, entry.number + 8));
  return [...rangesOf(doc).map((range) => foldEffect.of(range)), EditorView.scrollIntoView(from)];
}
