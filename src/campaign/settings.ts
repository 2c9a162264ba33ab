import type { Feature } from '../scenario/features.js';
import type { Scenario } from '../scenario/scenario.js';
import type { PairSettings } from './engine-pair.js';

/** What decides a run's findings, and where they go. Plain data: every worker gets a copy. */
export interface RunSettings extends PairSettings {
  seed: number;
  /** What both engines have, less what the user left out. */
  features: Feature[];
  /** Fuzz on this map only. */
  map?: Scenario;
  /** How many scenarios; absent for a run that ends by the clock. */
  runs?: number;
  outDir: string;
}
