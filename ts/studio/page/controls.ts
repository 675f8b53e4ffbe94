// One control for each parameter, chosen by its type and its metadata.

import { isColor, isPoint, labelOf, menuOf, parseColor, type Size } from '../../core/hints.js';
import type { MetadataValue, ParameterInfo } from '../../core/types.js';
import { element } from './dom.js';

/** A parameter's components. Controls change them in place, and then call `changed`. */
export interface Setting {
  name: string;
  info: ParameterInfo;
  values: number[];
  /** What brings each of its controls up to date. */
  views: (() => void)[];
  changed(): void;
}

export function numbersOf(value: MetadataValue | undefined): number[] {
  return typeof value === 'string' || value === undefined ? [] : [value].flat().map(Number);
}

function row(label: string, ...controls: Node[]): HTMLElement {
  return element('div', { className: 'row' }, element('span', {}, label), ...controls);
}

/** Ties an input to a setting. `read` gives the new components from `index` on, or nothing while they make no sense. */
function tie<Input extends HTMLElement>(
  setting: Setting,
  input: Input,
  show: (input: Input) => unknown,
  read: (input: Input) => number[] | undefined,
  index = 0,
): Input {
  let isWriting = false;
  setting.views.push(() => isWriting || show(input));
  input.oninput = () => {
    const values = read(input);
    if (!values || values.some(Number.isNaN)) return;
    for (const [offset, value] of values.entries()) setting.values[index + offset] = value;
    // A field that is being typed in must keep its text.
    isWriting = input.getAttribute('type') !== 'range';
    setting.changed();
    isWriting = false;
  };
  return input;
}

function field(setting: Setting, index: number, ariaLabel: string): HTMLElement {
  const input = element('input', {
    type: 'number',
    step: setting.info.type.startsWith('int') ? '1' : 'any',
    ariaLabel,
  });
  const show = () => Object.assign(input, { value: String(Number(setting.values[index]?.toPrecision(6))) });
  return tie(setting, input, show, () => [input.valueAsNumber], index);
}

function boundsOf({ info, values }: Setting, index: number, size: Size): [number, number] {
  if (isPoint(info)) return [0, index === 0 ? size.width : size.height];
  const turn =
    { angleRadians: 2 * Math.PI, angleDegrees: 360 }[String(info.metadata.parameterType)] ??
    (info.metadata.aeUIControl === 'aeAngle' ? 360 : undefined);
  const value = values[index] ?? 0;
  const least = numbersOf(info.minValue)[index] ?? Math.min(0, 2 * value);
  return [
    least,
    numbersOf(info.maxValue)[index] ?? turn ?? Math.max(least + (info.type.startsWith('int') ? 10 : 1), 2 * value),
  ];
}

function slider(setting: Setting, index: number, ariaLabel: string, size: Size): HTMLElement {
  const [least, most] = boundsOf(setting, index, size);
  const fine = setting.info.type.startsWith('int')
    ? 1
    : Math.min(1, 10 ** Math.floor(Math.log10((most - least) / 100)));
  const step = numbersOf(setting.info.metadata.stepInterval)[index] || fine;
  const input = element('input', {
    type: 'range',
    min: String(least),
    max: String(most),
    step: String(step),
    ariaLabel,
  });
  const show = () => {
    input.value = String(setting.values[index]);
    input.style.setProperty('--filled', `${(100 * (input.valueAsNumber - least)) / (most - least)}%`);
  };
  return tie(setting, input, show, () => [input.valueAsNumber], index);
}

function checkbox(setting: Setting, index: number, ariaLabel: string): HTMLElement {
  const input = element('input', { type: 'checkbox', ariaLabel });
  return tie(
    setting,
    input,
    () => Object.assign(input, { checked: setting.values[index] !== 0 }),
    () => [Number(input.checked)],
    index,
  );
}

function colour(setting: Setting, ariaLabel: string): HTMLElement {
  const input = element('input', { type: 'color', ariaLabel });
  const digits = (value: number) =>
    Math.round(255 * Math.min(1, Math.max(0, value)))
      .toString(16)
      .padStart(2, '0');
  return tie(
    setting,
    input,
    () => Object.assign(input, { value: `#${setting.values.slice(0, 3).map(digits).join('')}` }),
    () => parseColor(input.value, 3),
  );
}

function menu(setting: Setting, ariaLabel: string, entries: [string, number][]): HTMLElement {
  const select = element(
    'select',
    { ariaLabel },
    ...entries.map(([entry, value]) => element('option', { value: String(value) }, entry)),
  );
  return tie(
    setting,
    select,
    () => Object.assign(select, { value: String(setting.values[0]) }),
    () => [Number(select.value)],
  );
}

function list(setting: Setting, ariaLabel: string): HTMLElement {
  const input = element('input', { type: 'text', ariaLabel });
  const read = () => input.value.split(',').map(Number.parseFloat);
  return tie(
    setting,
    input,
    () => Object.assign(input, { value: setting.values.join(', ') }),
    () => (read().length === setting.values.length ? read() : undefined),
  );
}

function partsOf(setting: Setting, size: Size): Node[] {
  const { name, info, values } = setting;
  const [label, entries, side] = [labelOf(name, info), menuOf(info), /x(\d)$/.exec(info.type)?.[1]];
  const names =
    typeof info.metadata.componentName === 'string'
      ? info.metadata.componentName.split('|')
      : [...(isColor(info) ? 'RGBA' : 'XYZW')];
  const component = (_: unknown, index: number) => {
    const own = `${label} ${names[index] ?? index}`;
    const controls = info.type.startsWith('bool')
      ? [checkbox(setting, index, own)]
      : [slider(setting, index, own, size), field(setting, index, `${own} value`)];
    return Object.assign(row(names[index] ?? '', ...controls), { className: 'row component' });
  };
  if (info.type.endsWith(']')) return [row(label), list(setting, label)];
  if (entries) return [row(label, menu(setting, label, entries))];
  if (isColor(info)) return [row(label, colour(setting, label)), ...(values.length === 4 ? [component(0, 3)] : [])];
  if (info.type === 'bool') return [row(label, checkbox(setting, 0, label))];
  if (values.length === 1) return [row(label, field(setting, 0, `${label} value`)), slider(setting, 0, label, size)];
  if (!side) return [row(label), ...values.map(component)];
  const grid = element(
    'div',
    { className: 'matrix' },
    ...values.map((_, index) => field(setting, index, `${label} ${index}`)),
  );
  grid.style.gridTemplateRows = `repeat(${side}, auto)`;
  return [row(label), grid];
}

export function controlOf(setting: Setting, size: Size): HTMLElement {
  return element(
    'div',
    { className: 'control', title: String(setting.info.metadata.description ?? '') },
    ...partsOf(setting, size),
  );
}

/** A point on the picture, moved by dragging or with the arrow keys. */
export function handleOf(setting: Setting, { width, height }: Size): HTMLElement {
  const label = labelOf(setting.name, setting.info);
  const handle = element('button', { className: 'point', title: label, ariaLabel: `${label} on the picture` });
  const moveTo = (x: number, y: number) => {
    setting.values.splice(
      0,
      2,
      Math.round(Math.min(width, Math.max(0, x))),
      Math.round(Math.min(height, Math.max(0, y))),
    );
    setting.changed();
  };
  setting.views.push(() => {
    const [x = 0, y = 0] = setting.values;
    Object.assign(handle.style, { left: `${(100 * x) / width}%`, top: `${(100 * y) / height}%` });
  });
  handle.onpointerdown = ({ pointerId }) => handle.setPointerCapture(pointerId);
  handle.onpointermove = ({ pointerId, clientX, clientY }) => {
    const box = handle.parentElement?.getBoundingClientRect();
    if (box && handle.hasPointerCapture(pointerId))
      moveTo(((clientX - box.x) * width) / box.width, ((clientY - box.y) * height) / box.height);
  };
  handle.onkeydown = (event) => {
    if (!event.key.startsWith('Arrow')) return;
    const [[x = 0, y = 0], along] = [
      setting.values,
      (key: string) => Number(event.key === `Arrow${key}`) * (event.shiftKey ? 10 : 1),
    ];
    moveTo(x + along('Right') - along('Left'), y + along('Down') - along('Up'));
    event.preventDefault();
  };
  return handle;
}
