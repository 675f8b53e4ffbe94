/** Not before a letter, so that `50%done.png` is a plain name. */
const NUMBER_PATTERN = /%d(?![A-Za-z])|%0\d+d/;

/** If a path has `%d` or `%04d` in it, this gives the path of each frame. */
export function numberingOf(path: string): ((index: number) => string) | undefined {
  if (!NUMBER_PATTERN.test(path)) return undefined;
  return (index) =>
    path.replace(NUMBER_PATTERN, (pattern) => String(index).padStart(Number(pattern.slice(1, -1)), '0'));
}
