/** A new element. Its children become text or nodes, and never markup. */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<Omit<HTMLElementTagNameMap[Tag], 'innerHTML' | 'outerHTML'>> = {},
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function byId<Kind extends HTMLElement = HTMLElement>(id: string): Kind {
  return document.getElementById(id) as Kind;
}

export function download(name: string, contents: Blob): void {
  const href = URL.createObjectURL(contents);
  element('a', { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

const NOTICE_MILLISECONDS = 5000;
let fading: number | undefined;

/** An error stays until the user does something else. Any other notice fades. */
export function notify(text: string, isError = false): void {
  Object.assign(byId('notice'), { textContent: text, title: text, className: isError ? 'error' : '' });
  clearTimeout(fading);
  if (text && !isError) fading = setTimeout(() => notify(''), NOTICE_MILLISECONDS);
}

export function dismissError(): void {
  if (byId('notice').className === 'error') notify('');
}

export const sleep = (milliseconds: number) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** Makes an event handler that shows its failure to the user. */
export function reporting<Args extends unknown[]>(
  action: (...args: Args) => Promise<unknown>,
): (...args: Args) => void {
  return (...args) => {
    dismissError();
    action(...args).catch(
      (error) => error?.name === 'AbortError' || notify(String(error?.message).split('\n')[0] ?? '', true),
    );
  };
}
