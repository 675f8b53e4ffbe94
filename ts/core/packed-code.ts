// A WebAssembly module as text that compresses well. It is hexadecimal, and the byte after each `local.get` or
// `local.set` counts from the local that was last set, so that the same code with other locals is the same text.

const LOCAL_GET = 0x20;
const LOCAL_SET = 0x21;

export function packCode(code: Uint8Array): string {
  let lastSet = 0;
  const relative = code.map((byte, index) => {
    const before = code[index - 1];
    const base = before === LOCAL_GET || before === LOCAL_SET ? lastSet : 0;
    if (before === LOCAL_SET) lastSet = byte;
    return byte - base;
  });
  return Array.from(relative, (byte) => byte.toString(16).padStart(2, '0')).join('');
}

export function unpackCode(text: string): Uint8Array<ArrayBuffer> {
  let lastSet = 0;
  let byte = 0;
  return Uint8Array.from(text.match(/../g) ?? [], (pair) => {
    const before = byte;
    byte = (Number(`0x${pair}`) + (before === LOCAL_GET || before === LOCAL_SET ? lastSet : 0)) & 255;
    if (before === LOCAL_SET) lastSet = byte;
    return byte;
  });
}
