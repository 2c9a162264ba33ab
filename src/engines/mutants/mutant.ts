import type { Feature } from '../../scenario/features.js';

/** One edit to built code. Runs of white space in `find` match one another. */
export interface Patch {
  /** From the project's root, with no extension. */
  file: string;
  find: string;
  /** `$&` stands for the text that was found. */
  replace: string;
  /** How often `find` must occur in the file, if not once. */
  places?: number;
}

export interface Mutant {
  name: string;
  /** The part of dispatch that the bug is in, such as `lookup`. */
  area: string;
  summary: string;
  /** The model that is given the bug, and is then its oracle. Without one, `fast` is given it. */
  base?: 'reference' | 'qemu-model' | 'qemu-cpu-model';
  /** The later feature that the bug is in. */
  feature?: Feature;
  /** Why only `--strict` is meant to see it, if that is so. */
  strictOnly?: string;
  patches: readonly Patch[];
}

export const inArea = (area: string, byName: Record<string, Omit<Mutant, 'name' | 'area'>>): Mutant[] =>
  Object.entries(byName).map(([name, mutant]) => ({ name, area, ...mutant }));

/** An edit to a file of src/dispatch. */
export function edit(file: string, find: string, replace: string): Patch {
  return { file: `src/dispatch/${file}`, find, replace };
}

/** An edit to a file of oracles. */
export function inOracle(file: string, find: string, replace: string): Patch {
  return { file: `oracles/${file}`, find, replace };
}
