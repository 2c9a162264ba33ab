import type { Scenario } from '../../scenario/scenario.js';
import type { Found } from '../subject.js';
import type { Shown } from './engine-pair.js';

/** A shrunk divergence, with all that is needed to show it. It has a `history` only if it is a crash that needs one. */
export interface Finding extends Found, Shown {
  /** The case as it was before shrinking. */
  raw: Scenario;
}
