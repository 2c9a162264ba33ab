import type { Crash } from '../../../host/crash.js';
import type { Contradiction } from './contradictions.js';

/** What a run compares the target with: nothing, another build, itself without an event, or its own other answers. */
export const CHECKS = ['crash', 'builds', 'migration', 'reset', 'relations'] as const;
export type Check = (typeof CHECKS)[number];

/**
 * The gravest first. `unmigratable`: QEMU cannot save or load its state. `ending`: one side powers off and the other does
 * not, or only the side that the target is compared with dies. `refusal`: one side refuses a read that the other answers.
 * `calls`: a read reaches the callback in other sizes.
 */
export const CLASSES = [
  'crash',
  'hang',
  'unmigratable',
  'value',
  'interrupt',
  'refusal',
  'ending',
  'calls',
  'contradiction',
] as const;
export type BoardClass = (typeof CLASSES)[number];

/** Something that one run of a script showed. It is no finding until it repeats on fresh processes. */
export interface Sighting {
  class: BoardClass;
  /** The number of the step. */
  at: number;
  /** What came of that step: where the target is compared with, and on the target. */
  got: [string, string];
  /** How the side that stopped did so. */
  crash?: Crash;
  contradiction?: Contradiction;
}

/** The script stopped there. */
export const isEnd = (sighting: Pick<Sighting, 'class'>): boolean =>
  ['crash', 'hang', 'unmigratable', 'ending'].includes(sighting.class);

/** Only QEMU's log shows it, and it concerns every read of that size. */
export const needsTrace = (sighting: Pick<Sighting, 'class'>): boolean =>
  sighting.class === 'refusal' || sighting.class === 'calls';

/** On either side. Every run that shows it takes a whole timeout. */
export const hasHang = ({ crash }: Sighting): boolean => crash?.failure === 'hang';
