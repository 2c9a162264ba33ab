import { sample } from 'fast-check';
import type { GenerateOptions } from '../generate/draw-scenario.js';
import { mix32 } from '../generate/prng.js';
import { ScenarioArbitrary } from '../generate/scenario-arbitrary.js';
import type { Scenario } from '../scenario/scenario.js';

/** A run is cut into batches of this many scenarios, each a function of the seed and its number alone. */
export const BATCH_SCENARIOS = 32;

export function scenariosOfBatch(seed: number, batch: number, options: GenerateOptions): Scenario[] {
  // fast-check sees 32 bits of a seed. Within a run, no two of the first 2^32 batches get the same.
  const runSeed = mix32(seed ^ mix32(Math.floor(seed / 2 ** 32) + 1));
  return sample(new ScenarioArbitrary(options), { seed: mix32(runSeed + batch), numRuns: BATCH_SCENARIOS });
}
