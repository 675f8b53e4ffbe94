// The page: which kernel is open, and what the buttons do.

import { latestOnly } from '../../core/latest-only.js';
import type { Draft } from '../protocol.js';
import { server } from './client.js';
import { byId, download, element, notify, reporting, sleep } from './dom.js';
import { Editor } from './editor.js';
import { follow } from './follow.js';
import { formatOf, SOURCE_FILE } from './formats.js';
import { hasRealGpu } from './gpu.js';
import { makePanesResizable } from './panes.js';
import { Workbench } from './workbench.js';

/** Milliseconds after a keystroke before the source is compiled. */
const TYPING_PAUSE = 120;

const opening = await server.opening();
const workbench = new Workbench(opening.images);
const gallery = byId<HTMLDialogElement>('gallery');
/** The edits to each kernel that have not been saved. They survive a visit to another. */
const unsaved = new Map<Draft, string>();
const drafts = byId<HTMLSelectElement>('drafts');
let draft = opening.draft;
/** Counts the beginning and the end of each. */
let saves = 0;

const compile = reporting(
  latestOnly(async (signal, delay: number) => {
    await sleep(delay);
    const source = editor.text;
    const { manifest, diagnostics } = await server.compile(source, drafts.value === 'gpu', signal);
    editor.show(diagnostics);
    if (manifest) await workbench.load(source, manifest, signal);
  }),
);

const editor = new Editor(() => {
  if (editor.holds(draft.source)) unsaved.delete(draft);
  else unsaved.set(draft, editor.text);
  showName();
  compile(TYPING_PAUSE);
});

function fileName(extension?: string): string {
  const [, base, own] = /^(?:.*[\\/])?(.*?)(?:\.(\w+))?$/s.exec(draft.name) ?? [];
  const format = formatOf(editor.text);
  return `${base}.${extension ?? (own && (draft.isWritable || (own === 'frag' && format === 'glsl')) ? own : format)}`;
}

function showName(): void {
  byId('draft-name').textContent = `${fileName()}${unsaved.has(draft) ? ' •' : ''}`;
  workbench.kernelName = draft.isWritable || !unsaved.has(draft) ? draft.name : fileName();
}

function open(next: Draft): void {
  draft = next;
  gallery.close();
  editor.open(unsaved.get(draft) ?? draft.source);
  workbench.leave();
  showName();
  notify('');
  compile(0);
}

function card(entry: Draft, description: string, hasThumbnail: boolean): HTMLElement {
  const picture = hasThumbnail
    ? [element('img', { loading: 'lazy', alt: '', src: `thumbnail/${encodeURIComponent(entry.name)}` })]
    : [];
  return element(
    'button',
    { className: 'card', onclick: () => open(entry) },
    ...picture,
    element('strong', {}, entry.name),
    element('small', {}, description),
  );
}

/** Asks before it overwrites what another program has written. Tells whether it saved. */
async function write(file: Draft, source: string, over = file.revision): Promise<boolean> {
  saves++;
  const { isSaved, revision } = await server.save(source, over).finally(() => saves++);
  if (isSaved) file.revision = revision;
  const question = `${file.name} has changed on disk since it was opened here. Overwrite those changes?`;
  return isSaved || (confirm(question) && write(file, source, revision));
}

const save = reporting(async () => {
  const [saved, source, name] = [draft, editor.text, fileName()];
  if (!saved.isWritable) download(name, new Blob([source]));
  else if (!(await write(saved, source))) return notify(`Not saved: ${name} was changed elsewhere`);
  if (!saved.isWritable && source !== saved.source) saved.name = name;
  saved.source = source;
  if (unsaved.get(saved) === source) unsaved.delete(saved);
  showName();
  notify(`Saved ${name}`);
});

async function exportAs(format: string, buttonId: string): Promise<void> {
  const [name, scene, button] = [fileName(format), workbench.scene, byId<HTMLButtonElement>(buttonId)];
  button.disabled = true;
  notify(`Rendering ${name}…`);
  download(name, await server.export(scene, format).finally(() => Object.assign(button, { disabled: false })));
  notify(`Exported ${name}`);
}

async function drop(event: DragEvent): Promise<void> {
  const first = Number((event.target as HTMLElement).closest<HTMLElement>('[data-input]')?.dataset.input ?? 0);
  for (const [index, file] of [...(event.dataTransfer?.files ?? [])].entries()) {
    if (!SOURCE_FILE.test(file.name)) {
      await workbench.choose(first + index, file);
      continue;
    }
    const dropped = { name: file.name, source: await server.text(file), isWritable: false };
    byId('cards').prepend(card(dropped, 'Dropped here', false));
    open(dropped);
  }
}

draft = opening.gallery.find(({ name }) => name === draft.name && !draft.isWritable) ?? draft;
byId('cards').append(...opening.gallery.map((entry) => card(entry, entry.description, true)));
if (draft === opening.draft) byId('cards').prepend(card(draft, 'Your file', false));
byId('templates').append(...opening.templates.map((entry) => card(entry, entry.description, false)));
drafts.value = hasRealGpu() ? 'gpu' : 'reduced';
drafts.onchange = () => compile(0);
byId('open-gallery').onclick = () => gallery.showModal();
byId('close-gallery').onclick = () => gallery.close();
byId('save-source').onclick = save;
byId('save-pbj').onclick = reporting(async () => download(fileName('pbj'), await server.pbj(editor.text)));
byId('save-picture').onclick = reporting(() => exportAs('png', 'save-picture'));
byId('save-animation').onclick = reporting(() =>
  exportAs(byId<HTMLSelectElement>('animation-format').value, 'save-animation'),
);
byId('copy').onclick = reporting(() =>
  navigator.clipboard.writeText(byId('command').textContent ?? '').then(() => notify('Copied the command')),
);

addEventListener('keydown', (event) => {
  if (event.key !== 's' || !(event.ctrlKey || event.metaKey)) return;
  event.preventDefault();
  save();
});
addEventListener('beforeunload', (event) => unsaved.size > 0 && event.preventDefault());
for (const type of ['dragover', 'dragleave', 'drop'] as const) {
  const handle = (event: DragEvent) => {
    if (!event.dataTransfer?.types.includes('Files')) return;
    event.preventDefault();
    event.stopPropagation();
    document.body.classList.toggle('dropping', type === 'dragover');
    if (type === 'drop') reporting(drop)(event);
  };
  addEventListener(type, handle, { capture: true });
}
makePanesResizable();
open(draft);
follow(opening.draft, {
  hasEdits: () => unsaved.has(opening.draft),
  saves: () => saves,
  replaced() {
    unsaved.delete(opening.draft);
    if (draft === opening.draft) editor.replace(draft.source);
    showName();
  },
  neighboursChanged: () => compile(0),
});
