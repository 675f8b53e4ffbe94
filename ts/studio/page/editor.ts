import { indentUnit, syntaxHighlighting } from '@codemirror/language';
import { lintGutter, setDiagnostics } from '@codemirror/lint';
import { Compartment, EditorState } from '@codemirror/state';
import { EditorView } from '@codemirror/view';
import { basicSetup } from 'codemirror';
import type { Diagnostic } from '../../core/types.js';
import { byId, element } from './dom.js';
import { folding, showCode } from './folding.js';
import { type Format, formatOf } from './formats.js';
import { colours, languageOf } from './language.js';

const theme = EditorView.theme(
  {
    '.cm-scroller': { font: '12.5px / 1.6 var(--mono)' },
    '.cm-content': { padding: '10px 0' },
    '.cm-gutters': { border: 'none', background: 'var(--panel)', color: '#757a8c' },
    '.cm-activeLine, .cm-activeLineGutter': { background: '#ffffff08' },
    '.cm-tooltip': { border: '1px solid var(--line)', borderRadius: '6px', background: 'var(--raised)' },
    '.cm-foldPlaceholder': {
      margin: '0 4px',
      padding: '0 6px',
      border: 'none',
      background: 'var(--raised)',
      color: 'var(--muted)',
    },
    '&.cm-focused': { outline: 'none' },
    '&.cm-focused > .cm-scroller > .cm-selectionLayer .cm-selectionBackground': { background: '#39405c' },
  },
  { dark: true },
);

const normalised = (text: string) => text.replace(/\r\n?/g, '\n');

/** The source, and the list of its problems. Tab is left alone, so that it moves the focus on. */
export class Editor {
  readonly #view = new EditorView({ parent: byId('editor') });
  readonly #language = new Compartment();
  readonly #onChange: () => void;
  #format: Format = 'pbk';

  constructor(onChange: () => void) {
    this.#onChange = onChange;
  }

  get text(): string {
    return this.#view.state.doc.toString();
  }

  /** Starts afresh, so that undo cannot bring another kernel's text back. */
  open(doc: string): void {
    this.#format = formatOf(doc);
    const extensions = [
      basicSetup,
      this.#language.of(languageOf(this.#format)),
      folding,
      syntaxHighlighting(colours),
      indentUnit.of('    '),
      lintGutter(),
      EditorView.lineWrapping,
      theme,
      EditorView.contentAttributes.of({ 'aria-label': 'Kernel source' }),
      EditorView.updateListener.of(({ docChanged }) => docChanged && this.#onChange()),
    ];
    this.#view.setState(EditorState.create({ doc, extensions }));
    this.#view.dispatch({ effects: showCode(this.#view.state.doc) });
  }

  /** Changes only what differs, which keeps the folds, the cursor and the scroll. */
  replace(source: string): void {
    const [old, text] = [this.text, normalised(source)];
    let [from, tail] = [0, 0];
    while (from < old.length && old[from] === text[from]) from++;
    while (from + tail < Math.min(old.length, text.length) && old.at(-1 - tail) === text.at(-1 - tail)) tail++;
    this.#view.dispatch({ changes: { from, to: old.length - tail, insert: text.slice(from, text.length - tail) } });
  }

  /** Whether the text is `source`, whatever its line endings. */
  holds(source: string): boolean {
    return this.text === normalised(source);
  }

  #offset(line: number, column: number): number {
    const { doc } = this.#view.state;
    const { from, to } = doc.line(Math.min(line, doc.lines));
    return Math.min(from + column - 1, to);
  }

  show(diagnostics: Diagnostic[]): void {
    if (formatOf(this.text) !== this.#format) {
      this.#format = formatOf(this.text);
      this.#view.dispatch({ effects: this.#language.reconfigure(languageOf(this.#format)) });
    }
    const marks = diagnostics.map(({ severity, message, help, line, column, endLine, endColumn }) => ({
      severity,
      message: help ? `${message}: ${help}` : message,
      from: this.#offset(line, column),
      to: this.#offset(endLine, endColumn),
      line,
    }));
    this.#view.dispatch(setDiagnostics(this.#view.state, marks));
    const item = ({ severity, message, line, from }: (typeof marks)[number]) => {
      const onclick = () => {
        this.#view.dispatch({
          selection: { anchor: Math.min(from, this.#view.state.doc.length) },
          scrollIntoView: true,
        });
        this.#view.focus();
      };
      return element('li', {}, element('button', { className: severity, onclick }, `Line ${line}: ${message}`));
    };
    byId('problems').replaceChildren(...marks.map(item));
  }
}
