// Patterns in the names of files: those that choose inputs, and those that number outputs.
import { existsSync, readdirSync, statSync } from 'node:fs';
import { extname, join, sep } from 'node:path';
import { globSync } from 'tinyglobby';
import { warn } from './terminal.js';

const IMAGE_FILE = /\.(png|jpe?g|jpe|jfif|webp|tiff?|gif|avif|hei[cf]|bmp|svg)$/i;

/** What a pattern such as `*.jpg` matches, where a shell has left it alone. A file of that very name comes first. */
export function matching(pattern: string): string[] {
  if (!/[*?]/.test(pattern) || existsSync(pattern)) return [pattern];
  const literal = pattern.replaceAll(sep, '/').replace(/[()!+@|]/g, '\\$&');
  const files = globSync(literal, { absolute: /^([a-z]:)?\//i.test(literal), caseSensitiveMatch: sep === '/' });
  if (files.length === 0) throw new Error(`No file matches ${pattern}`);
  return files.sort();
}

/** The images of a folder, or a file itself. */
export function imagesIn(path: string): string[] {
  if (!statSync(path, { throwIfNoEntry: false })?.isDirectory()) return [path];
  const names = readdirSync(path, { withFileTypes: true })
    .filter((entry) => !entry.isDirectory() && !entry.name.startsWith('.'))
    .map(({ name }) => name)
    .sort();
  const [images, others] = [true, false].map((isImage) => names.filter((name) => IMAGE_FILE.test(name) === isImage));
  if (!images?.length) throw new Error(`${path} holds no image`);
  if (others?.length)
    warn(
      `Passing over ${others.length} file(s) in ${path} not named as images: ${others.slice(0, 5).join(', ')}${others.length > 5 ? ', …' : ''}`,
    );
  return images.map((name) => join(path, name));
}

export function withSuffix(path: string, suffix: string): string {
  return `${path.slice(0, path.length - extname(path).length)}-${suffix}${extname(path)}`;
}

/** The name of one of so many frames, with its number before the extension. */
export function numbered(path: string, frame: number, frames: number): string {
  return withSuffix(path, String(frame).padStart(Math.max(4, String(frames - 1).length), '0'));
}
