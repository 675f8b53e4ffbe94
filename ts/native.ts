// The only module that touches the addon.

import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import type * as Addon from '../native/addon.js';
import { aborted, coded, messageOf, overLimit, show, timedOut, wrongValue } from './core/errors.js';
import { packageFile, version } from './package.js';
import { shared } from './shared-state.js';

export type { Addon };
export { version };

const requireHere = createRequire(packageFile('package.json'));

/** The name that napi-rs gives this platform. */
function platform(): string {
  const { platform, arch } = process;
  if (platform !== 'linux') return platform === 'win32' ? `win32-${arch}-msvc` : `${platform}-${arch}`;
  return `linux-${arch}-${isMusl() ? 'musl' : 'gnu'}`;
}

function isMusl(): boolean {
  try {
    // Musl's loader may be a link to `libc.so`. Glibc's library always has a version in its name.
    return /\/(ld-musl-.*|libc\.so)$/m.test(readFileSync('/proc/self/maps', 'latin1'));
  } catch {
    // Under the permission model, or with no /proc. A report is too slow to be the first choice.
    return !(process.report.getReport() as { header: { glibcVersionRuntime?: string } }).header.glibcVersionRuntime;
  }
}

function remedy(error: unknown, binary: string): string {
  const { code } = error as { code?: string };
  if (!existsSync(packageFile('dist/native.js')))
    return 'A bundle cannot hold it. Keep pixelbend installed where the bundle runs, or mark it as external.';
  const { optionalDependencies = {} } = requireHere('./package.json') as { optionalDependencies?: object };
  if (code === 'ERR_DLOPEN_DISABLED')
    return 'Run Node without --no-addons, or with --allow-addons under the permission model.';
  if (/GLIBC_[\d.]+/.test(messageOf(error)))
    return 'The C library of this system is too old for the binary. Upgrade it, or build from source.';
  // Each system has its own words for it. Windows gives no name.
  if (
    code === 'ERR_DLOPEN_FAILED' &&
    /module could not be found|Module not found|cannot open shared object|Error loading shared library|Library not loaded/.test(
      messageOf(error),
    )
  )
    return 'A system library that the binary needs is missing. On Alpine run `apk add libgcc`. Windows must be version 10 or later.';
  if (code !== 'MODULE_NOT_FOUND')
    return `The binary is damaged, or is for another platform or version. Delete node_modules and install again.`;
  if (binary in optionalDependencies) {
    return `The optional dependency ${binary} is missing. Run \`npm install ${binary}@${version}\`, and do not install with --omit=optional.`;
  }
  return 'There is no prebuilt binary for this platform here. In a clone, `npm run package -- --all` packs every platform, and `npm run build` builds this one with Rust.';
}

function load(): typeof Addon {
  const target = platform();
  const built = fileURLToPath(packageFile(`native/pixelbend.${target}.node`));
  try {
    const addon = requireHere(existsSync(built) ? built : `pixelbend-${target}`) as typeof Addon;
    if (addon.version() !== version) throw new Error(`it is version ${addon.version()}, and ${version} is needed`);
    return addon;
  } catch (cause) {
    const [reason] = messageOf(cause).split('\nRequire stack');
    const message = `pixelbend could not load its binary for ${target}: ${reason}\n${remedy(cause, `pixelbend-${target}`)}`;
    throw coded(new Error(message, { cause }), 'ERR_NATIVE_LOAD');
  }
}

export const addon = load();

// On a thread of a thread module, aborting a job stops its sync render.
const { tickets } = shared('job tickets', (): { tickets?: Int32Array } => ({}));
if (tickets) addon.watchJob(new Uint8Array(tickets.buffer));

/** Warns of each kernel whose generated code has been caught giving other pixels than the interpreter. */
export function reportMismatches(): void {
  for (const [name, level] of addon.takeMismatches() ?? []) {
    const message = `The ${level} code that pixelbend ${version} generated for ${show(name)} drew a wrong pixel, so the interpreter has taken over. Please report this with the kernel's source. Compiling with { jit: false } avoids it`;
    process.emitWarning(message, { type: 'PixelbendWarning', code: 'PIXELBEND_WRONG_CODE' });
  }
}

/** Calls the addon to draw on this thread. */
export function drawNow<T>(call: () => T): T {
  try {
    return native(call);
  } finally {
    reportMismatches();
  }
}

/** The error that callers see for a fault of the addon's. */
export function errorOf({ kind, message }: Addon.Fault): Error {
  const sentence = message.charAt(0).toUpperCase() + message.slice(1);
  switch (kind) {
    case 'instructions':
    case 'images':
    case 'nodes':
    case 'movie':
    case 'iterations':
    case 'pixels':
      return overLimit(kind, sentence);
    case 'unreadable':
      return coded(new Error(sentence), 'ERR_COMPILE', { diagnostics: [] });
    case 'timeout':
      return timedOut();
    case 'cancelled':
      return aborted(sentence);
    case 'invalid':
      return wrongValue(sentence);
    case 'memory':
      return coded(new RangeError(sentence), 'ERR_OUT_OF_MEMORY');
    default:
      return coded(new Error(sentence), 'ERR_INTERNAL');
  }
}

/** Calls the addon, and translates what it throws. */
export function native<T>(call: () => T): T {
  try {
    return call();
  } catch (error) {
    throw errorOf({ kind: String((error as { code?: unknown }).code), message: messageOf(error) });
  }
}
