/** One `#include`: its path in the file called `from`, and the name and the contents of what that led to. */
export interface Included {
  from: string;
  path: string;
  name: string;
  bytes: Uint8Array;
}

/** A picture that a shader imports, as its file has it. A cube map has six of these. */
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
  /** The paths of a project's films and sounds, by input. Only a pipeline can play them. */
  films?: Record<string, string> | undefined;
  semantics: 'flash' | undefined;
  jit: boolean;
  isForFlash?: boolean;
}

/** Finds again what was found before, and nothing else. */
export function resolverFrom(includes: readonly Included[]): Resolver {
  return (path, from) => {
    const file = includes.find((file) => file.path === path && file.from === from);
    if (!file) throw new Error('the job does not hold it');
    return file;
  };
}

/** Finds the file of an `#include`, or throws the reason that there is none. */
export type Resolver = (path: string, from: string) => Pick<Included, 'name' | 'bytes'>;
