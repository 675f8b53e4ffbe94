/** One `#include`: its path in the file called `from`, and the name and the contents of what that led to. */
export interface Included {
  from: string;
  path: string;
  name: string;
  bytes: Uint8Array;
}

/** A picture that an ISF shader imports, as its file has it. */
export interface Imported {
  input: string;
  name: string;
  bytes: Uint8Array;
}

/** All that a kernel was compiled from, so that it can be compiled again elsewhere. */
export interface SourceFiles {
  source: string | Uint8Array;
  filename: string | undefined;
  defines: Record<string, string>;
  vertex: string | Uint8Array | undefined;
  includes: Included[];
  imports: Imported[];
  semantics: 'flash' | undefined;
  jit: boolean;
}

/** Finds the file of an `#include`, or throws the reason that there is none. */
export type Resolver = (path: string, from: string) => Pick<Included, 'name' | 'bytes'>;
