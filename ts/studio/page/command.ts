import type { Scene } from '../protocol.js';
import { numbersOf, type Setting } from './controls.js';

function quote(word: string): string {
  return /^[\w./=,:@+-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

/** The shell command that renders what the preview shows. */
export function commandFor(
  kernel: string,
  files: string[],
  { edge, playhead }: Scene,
  settings: Setting[],
  automatic: Record<string, number[]>,
  format: string,
): string {
  const path = (file: string) => (file.startsWith('-') ? `./${file}` : file);
  const differs = ({ name, info, values }: Setting) =>
    String(values) !== String(Object.hasOwn(automatic, name) ? automatic[name] : numbersOf(info.defaultValue));
  const text = ({ info, values }: Setting) => String(info.type.startsWith('bool') ? values.map(Boolean) : values);
  const words = [
    ...['pixelbend', 'run', path(kernel), ...files.map(path)],
    ...(edge ? ['--edge', edge] : []),
    ...settings.filter(differs).flatMap((setting) => ['-p', `${setting.name}=${text(setting)}`]),
    ...(playhead
      ? ['--frames', `${playhead.count}`, '--fps', `${playhead.fps}`, '-o', `out.${format}`]
      : ['-o', 'out.png']),
  ];
  return words.map(quote).join(' ');
}
