import { referenceRules } from '../../../oracles/reference/reference-rules.js';
import { runByRules } from '../../../oracles/reference/run.js';
import type { EnginePair, Trial } from '../../fuzz/pair/engine-pair.js';
import type { FeatureSet } from '../../scenario/features.js';
import { sameStepOutcome, type StepOutcome } from '../../scenario/outcome.js';
import { withDevices, type Scenario } from '../../scenario/scenario.js';

export const withMerging = (scenario: Scenario): Scenario =>
  withDevices(scenario, () => ({ narrowWrite: 'merge' }));

/** An engine that always merges can still take a scenario in which no write is padded: it means the same either way. */
export function restatedFor(features: FeatureSet, scenario: Scenario): Scenario {
  if (!features.has('merge-only')) return scenario;
  const merging = withMerging(scenario);
  const { steps } = runByRules(referenceRules, scenario);
  const alike = runByRules(referenceRules, merging).steps.every((step, i) =>
    sameStepOutcome(step, steps[i] as StepOutcome),
  );
  return alike ? merging : scenario;
}

export const obstacleTo = (pair: EnginePair, scenario: Scenario): string | undefined =>
  pair.obstacleTo(restatedFor(pair.features, scenario));

export const tryRestated = (pair: EnginePair, scenario: Scenario): Promise<Trial> =>
  pair.tryOne(restatedFor(pair.features, scenario));
