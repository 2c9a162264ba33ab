import type { Feature } from '../../scenario/features.js';

/** One edit to built code. `find` must occur exactly once in the file; runs of white space match one another. */
export interface Patch {
  /** From the project's root, with no extension. */
  file: string;
  find: string;
  replace: string;
}

export interface Mutant {
  name: string;
  area:
    'lookup' | 'caching' | 'validation' | 'splitting' | 'widening' | 'byte order' | '64-bit' | 'memory API';
  summary: string;
  /** The engine that is given the bug. */
  base?: 'qemu-model';
  /** The later feature that the bug is in. */
  feature?: Feature;
  patches: readonly Patch[];
}

/** An edit to a file of src/dispatch. */
export function edit(file: string, find: string, replace: string): Patch {
  return { file: `src/dispatch/${file}`, find, replace };
}
